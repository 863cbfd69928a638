import type { MediaBridge, MediaSession } from '@tipring/media-core';
import type { Call } from '../call/call.ts';
import type { CallCore } from '../call/core.ts';
import { syncVideo } from '../call/video.ts';
import type { Context } from '../context.ts';
import { checked, SessionError } from '../error.ts';
import { Bridge, type ParticipantOptions } from './bridge.ts';

export interface SavedSeat extends Omit<ParticipantOptions, 'coach'> {
  readonly bridge: string;
  readonly order: number;
  readonly coach: string | undefined;
}

interface Seat {
  readonly order: number;
  options: ParticipantOptions;
  media: MediaSession | undefined;
  readonly unwatch: () => void;
}

/** What stands behind a `Bridge`. */
export class BridgeCore {
  readonly face: Bridge;
  readonly media: MediaBridge;
  readonly #context: Context;
  readonly #seats = new Map<CallCore, Seat>();
  #id: string | undefined;
  #lastOrder = 0;
  #isDestroyed = false;

  constructor(context: Context, calls: readonly (Call | string)[], id?: string) {
    this.#id = id;
    this.#context = context;
    this.face = new Bridge(this, context);
    this.media = context.media.bridge();
    this.media.on('activeSpeaker', (media) => {
      const speaker = this.calls.find((call) => this.#seats.get(call)?.media === media);
      if (speaker) this.face.emit('activeSpeaker', speaker.face);
    });
    const cores = calls.flatMap((call) => this.find(call) ?? []);
    cores.forEach(assertBridgeable);
    context.manager.emit('bridgeCreated', this.face);
    for (const call of cores) this.add(call, {});
  }

  get id(): string {
    this.#id ??= this.#context.random.hex(12);
    return this.#id;
  }

  get calls(): CallCore[] {
    return [...this.#seats.keys()];
  }

  get size(): number {
    return this.#seats.size;
  }

  /** Undefined for a call that has ended. */
  find(call: Call | string): CallCore | undefined {
    const core = this.#context.calls.get(typeof call === 'string' ? call : call?.id);
    if (core || (typeof call !== 'string' && call?.signal?.aborted)) return core;
    throw new SessionError('CALL_NOT_FOUND', `This manager has no call ${typeof call === 'string' ? call : call?.id}`);
  }

  /** Whom a call is talking to, if that is one party. Listeners and coaches do not count, and talk to no one. */
  onlyOther(call: CallCore): CallCore | undefined {
    const talkers = [...this.#seats].flatMap(([each, { options }]) => (options.listener || options.coach ? [] : each));
    return talkers.length === 2 && talkers.includes(call) ? talkers.find((other) => other !== call) : undefined;
  }

  add(call: CallCore, options: ParticipantOptions): void {
    if (this.#isDestroyed) throw new SessionError('INVALID_STATE', 'The bridge has been destroyed');
    if (call.ending) return;
    if (this.#seats.has(call)) return this.update(call, options);
    assertBridgeable(call);
    // The media goes first: if that is refused, nothing else has changed.
    const media = this.#connect(call, options);
    call.bridge?.remove(call, this);
    const unwatch = call.watch(() => (call.ending ? this.remove(call) : this.#reseat(call)));
    this.#seats.set(call, { order: ++this.#lastOrder, options, media, unwatch });
    call.bridge = this;
    call.touch();
    this.#stopWaitingMusic(call);
    call.link?.refresh();
    syncVideo(call);
    this.#announce(() => this.face.emit('participantAdded', call.face));
  }

  update(call: CallCore, changes: ParticipantOptions): void {
    const seat = this.#seats.get(call);
    if (!seat) return;
    const options = { ...seat.options, ...changes };
    seat.media = this.#connect(call, options);
    seat.options = options;
    call.touch();
  }

  /** `next` is the bridge that it is moving to. */
  remove(call: CallCore, next?: BridgeCore): void {
    const seat = this.#seats.get(call);
    if (!seat) return;
    this.#seats.delete(call);
    seat.unwatch();
    if (seat.media) this.media.remove(seat.media);
    call.bridge = next;
    call.touch();
    call.link?.refresh();
    const reason = call.ending ? 'ended' : next ? 'moved' : 'removed';
    this.#announce(() => this.face.emit('participantRemoved', call.face, reason));
    if (this.size === 0) this.destroy();
    else if (this.size === 2 && !this.#isDestroyed) syncVideo(this.calls[0] as CallCore);
  }

  saveSeat(call: CallCore): SavedSeat | undefined {
    const seat = this.#seats.get(call);
    return seat && { ...seat.options, bridge: this.id, order: seat.order, coach: seat.options.coach?.id };
  }

  restoreSeat(call: CallCore, { bridge: _, order, coach, ...options }: SavedSeat): void {
    const pupil = coach === undefined ? undefined : this.#context.calls.get(coach)?.face;
    this.#lastOrder = order - 1;
    // A coach whose pupil has gone must not be heard by everyone instead.
    this.add(call, coach && !pupil ? { ...options, muted: true } : { ...options, coach: pupil });
  }

  /** Gives one call's seat to another. */
  replace(old: CallCore, call: CallCore): void {
    this.add(call, this.#seats.get(old)?.options ?? {});
    this.remove(old);
  }

  destroy(): void {
    if (this.#isDestroyed) return;
    this.#isDestroyed = true;
    for (const call of this.calls) this.remove(call);
    this.media.destroy();
    queueMicrotask(() => this.face.emit('destroyed'));
  }

  /** Music that loops would hide the others for good: the newcomer's, and that of one who has waited alone. */
  #stopWaitingMusic(newcomer: CallCore): void {
    if (this.size < 2) return;
    newcomer.leg?.stopEndlessPlayback();
    this.onlyOther(newcomer)?.leg?.stopEndlessPlayback();
  }

  /** A moment later, so that whoever has just made the bridge hears of its first participants too. */
  #announce(emit: () => unknown): void {
    queueMicrotask(emit);
  }

  /** The call is established, perhaps on other media than it rang on, which its coaches must follow. */
  #reseat(call: CallCore): void {
    try {
      for (const [other, { options }] of this.#seats)
        if (other === call || options.coach === call.face) this.update(other, {});
      syncVideo(call);
    } catch (error) {
      this.#context.report(error, call.face);
      this.remove(call);
    }
  }

  #connect(call: CallCore, { coach, ...options }: ParticipantOptions): MediaSession | undefined {
    const media = call.leg?.media;
    const pupil = coach && this.find(coach)?.leg?.media;
    // A coach whose pupil has no media must not be heard by everyone instead.
    if (media)
      checked(() => this.media.add(media, { ...options, coach: pupil, muted: options.muted || (coach && !pupil) }));
    return media;
  }
}

function assertBridgeable(call: CallCore): void {
  if (call.reroute) throw new SessionError('INVALID_STATE', 'Accept a transferred call before it is bridged');
  if (call.leg?.negotiation.source && !call.leg.media) {
    throw new SessionError('INVALID_STATE', 'Cannot bridge a call that has no media of ours');
  }
}
