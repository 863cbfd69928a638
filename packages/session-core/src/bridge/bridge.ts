import type { ParticipantOptionsFor, Playback, PlayOptions, PlaySource } from '@tipring/media-core';
import { GuardedEmitter } from '@tipring/runtime';
import type { Call } from '../call/call.ts';
import type { Context } from '../context.ts';
import type { BridgeCore } from './core.ts';

/** How a call takes part in a bridge. */
export type ParticipantOptions = ParticipantOptionsFor<Call>;

/** The events of a `Bridge`, each with its arguments. */
export interface BridgeEvents {
  participantAdded: [call: Call];
  /** `moved` is to another bridge. */
  participantRemoved: [call: Call, reason: 'removed' | 'moved' | 'ended'];
  /** Among three or more, another participant has the floor. */
  activeSpeaker: [call: Call];
  /** By `destroy`, or because the last participant has left. */
  destroyed: [];
}

/** Calls that hear each other: two are relayed, and more are mixed. It never hangs anyone up. */
export class Bridge extends GuardedEmitter<BridgeEvents> {
  readonly #core: BridgeCore;

  /** @internal */
  constructor(core: BridgeCore, context: Context) {
    super((error) => context.report(error));
    this.#core = core;
  }

  /** It stays the same through a recovery. */
  get id(): string {
    return this.#core.id;
  }

  get calls(): Call[] {
    return this.#core.calls.map(({ face }) => face);
  }

  /** The call leaves any other bridge. One that is not yet answered is heard once it has media; one that has ended is passed over. */
  add(call: Call | string, options: ParticipantOptions = {}): void {
    const core = this.#core.find(call);
    if (core) this.#core.add(core, options);
  }

  /** Changes the options that are given. */
  update(call: Call | string, changes: ParticipantOptions): void {
    const core = this.#core.find(call);
    if (core) this.#core.update(core, changes);
  }

  remove(call: Call | string): void {
    const core = this.#core.find(call);
    if (core) this.#core.remove(core);
  }

  /** Everyone hears this, over the voices. */
  play(source: PlaySource, options?: Omit<PlayOptions, 'interruptOnDigit'>): Playback {
    return this.#core.media.play(source, options);
  }

  /** Parts the calls, which go on. The two legs of a forward hear each other again. */
  destroy(): void {
    this.#core.destroy();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.destroy();
  }
}
