import type { IncomingRequest, Referral, SessionEnd } from '@tipring/dialog-core';
import type { Playback } from '@tipring/media-core';
import { runGuarded, type Timer } from '@tipring/runtime';
import type { BridgeCore } from '../bridge/core.ts';
import type { Context } from '../context.ts';
import type { Link } from '../forward/link.ts';
import type { CallHandler } from '../handler.ts';
import type { Leg, LegOwner } from '../leg/leg.ts';
import { receiveRefer } from '../transfer/referred.ts';
import type { Reroute } from '../transfer/reroute.ts';
import { Call } from './call.ts';
import { type CallEnd, causeOf, type Ending, endingOf, finalState } from './end.ts';
import { syncHold } from './hold.ts';
import type { Particulars } from './identity.ts';
import { receiveRequest } from './info.ts';
import { type CallState, checkTransition } from './state.ts';
import { partnerOf, syncVideo } from './video.ts';

/** What stands behind a `Call`: its state, and its life from start to end. Each operation on it has its own file. */
export class CallCore implements LegOwner {
  readonly context: Context;
  readonly id: string;
  readonly direction: 'incoming' | 'outgoing';
  readonly face: Call;
  particulars: Particulars;
  data: Record<string, unknown> = {};
  state: CallState = 'initializing';
  /** An outgoing call has none until it rings somewhere. A rerouted one borrows it until it is accepted. */
  leg: Leg | undefined;
  peer: CallCore | undefined;
  link: Link | undefined;
  bridge: BridgeCore | undefined;
  replaces: CallCore | undefined;
  /** The call that it was dialled for. */
  parent: Call | undefined;
  reroute: Reroute | undefined;
  /** Who hears of its end. The last of them took it, if it is incoming. */
  handlers: CallHandler[] = [];
  /** What an incoming call has been told to do, if anything yet. */
  decided: 'accept' | 'forward' | undefined;
  /** Its one deadline: for a decision, and then for its duration. */
  deadline: Timer | undefined;
  answeredAt: number | undefined;
  isEstablished = false;
  isHeldByUser = false;
  /** Whether a transfer that its far end asked for, or that we asked of it, is under way. */
  isTransferring = false;
  /** Whether a rerouted call stands ready to take its leg. */
  isRerouting = false;
  playback: Playback | undefined;
  /** How it is about to end, once the last NOTIFY of a transfer has been answered. */
  endsAs: Ending | undefined;
  ending: Ending | undefined;
  endedAt: number | undefined;
  readonly ended: Promise<CallEnd>;
  #resolveEnded!: (end: CallEnd) => void;
  readonly #watchers = new Set<() => void>();
  #aborter: AbortController | undefined;

  constructor(
    context: Context,
    direction: 'incoming' | 'outgoing',
    particulars: Particulars,
    replaces?: CallCore,
    id: string = context.random.hex(12),
  ) {
    this.context = context;
    this.id = id;
    this.direction = direction;
    this.particulars = particulars;
    this.replaces = replaces;
    if (replaces) this.data = replaces.data;
    this.ended = new Promise((resolve) => {
      this.#resolveEnded = resolve;
    });
    this.face = new Call(this);
    context.calls.add(this);
    context.recovery?.add(id, this);
  }

  get isAnswered(): boolean {
    return this.answeredAt !== undefined;
  }

  get partnerLeg(): Leg | undefined {
    return partnerOf(this)?.leg;
  }

  get signal(): AbortSignal {
    this.#aborter ??= new AbortController();
    if (this.ending) this.#aborter.abort();
    return this.#aborter.signal;
  }

  /** Calls `watcher` when the call is established and when it starts to end, until the returned function is called. */
  watch(watcher: () => void): () => void {
    this.#watchers.add(watcher);
    return () => void this.#watchers.delete(watcher);
  }

  /** Resolves once it is established, or with false if it ends first. */
  whenEstablished(): Promise<boolean> {
    if (this.isEstablished || this.ending) return Promise.resolve(this.isEstablished);
    return new Promise((resolve) => {
      const unwatch = this.watch(() => {
        unwatch();
        resolve(this.isEstablished);
      });
    });
  }

  /** Something has changed that is stored with it. */
  touch(): void {
    this.context.recovery?.touch(this.id);
  }

  enter(state: CallState): void {
    const previous = this.state;
    if (state === previous) return;
    checkTransition(previous, state);
    this.state = state;
    this.touch();
    this.face.emit('stateChanged', state, previous);
  }

  setDeadline(delayMs: number, ending: Ending): void {
    this.deadline?.cancel();
    if (!this.ending) this.deadline = this.context.clock.setTimer(delayMs, () => this.finish(ending));
  }

  markAnswered(agoMs = 0): void {
    if (this.isAnswered || this.ending) return;
    this.answeredAt = this.context.clock.now() - agoMs;
    this.setDeadline(this.context.limits.maxCallDurationMs - agoMs, { reason: 'max-duration', by: 'local' });
    this.enter('connected');
    this.refreshState();
  }

  /** Between the answer and the end, the state follows from hold and transfer. */
  refreshState(): void {
    if (!this.isAnswered || this.ending) return;
    const { local, remote } = this.face.held;
    this.leg?.checkLiveness();
    this.enter(this.isTransferring ? 'transferring' : local || remote ? 'on-hold' : 'connected');
  }

  onConfirmed(): void {
    this.markAnswered();
    if (this.ending) return;
    this.isEstablished = true;
    this.touch();
    this.leg?.media?.watch();
    this.#tellWatchers();
    this.context.manager.emit('callEstablished', this.face);
    for (const handler of this.#owners) this.#run(() => handler.onCallEstablished?.(this.face));
  }

  onRecovered(): void {
    for (const handler of this.#owners) if (!this.ending) this.#run(() => handler.onCallRecovered?.(this.face));
  }

  onProgress(): void {}

  onHoldChanged(): void {
    this.touch();
    this.refreshState();
    this.face.emit('holdChanged', this.face.held);
    if (this.link) void syncHold(this.link.other(this));
  }

  onVideoOffered(): void {
    syncVideo(this);
  }

  onRequest(request: IncomingRequest): void {
    receiveRequest(this, request);
  }

  onRefer(referral: Referral): void {
    void receiveRefer(this, referral);
  }

  onEnded(end: SessionEnd): void {
    this.finish(endingOf(end));
  }

  onMediaLost(error?: unknown): void {
    this.finish({ reason: error ? 'error' : 'media-timeout', by: 'local', status: 500, error });
  }

  /** Starts the end, which is complete when the media has closed. Only the first ending counts. */
  finish(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    this.deadline?.cancel();
    this.endedAt = this.context.clock.now();
    const durationMs = this.answeredAt === undefined ? 0 : Math.round(this.endedAt - this.answeredAt);
    const quality = this.leg?.owner === this ? this.leg.release(ending) : undefined;
    if (!quality) this.playback?.stop();
    this.enter('terminating');
    this.#tellWatchers();
    this.#watchers.clear();
    this.#aborter?.abort();
    void Promise.resolve(quality).then((quality) => {
      const { reason, by, error } = ending;
      const status = this.isAnswered ? undefined : ending.status;
      this.#conclude({ reason, by, status, cause: causeOf(ending), durationMs, quality, error }, ending);
    });
  }

  #conclude(end: CallEnd, ending: Ending): void {
    this.context.calls.delete(this);
    // A long chain of transfers must not keep every call in it alive.
    if (this.replaces?.ending) this.replaces.replaces = undefined;
    this.enter(finalState(ending, this.isAnswered));
    this.face.emit('ended', end);
    this.context.manager.emit('callEnded', this.face, end);
    if (end.reason !== 'handed-over')
      for (const handler of this.handlers) this.#run(() => handler.onCallEnded?.(this.face, end));
    this.context.recovery?.onConcluded(this);
    this.#resolveEnded(end);
  }

  get #owners(): CallHandler[] {
    return this.direction === 'incoming' ? this.handlers.slice(-1) : this.handlers;
  }

  #tellWatchers(): void {
    for (const watcher of [...this.#watchers]) if (this.#watchers.has(watcher)) watcher();
  }

  #run(userCode: () => unknown): void {
    runGuarded(userCode, (error) => this.context.report(error, this.face));
  }
}
