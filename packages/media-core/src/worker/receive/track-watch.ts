import type { Timer } from '@tipring/runtime';
import type { WorkerContext } from '../context.ts';

interface WatchedLeg {
  readonly id: number;
  readonly receiver: { readonly audioHeardMs: number };
  readonly video: { readonly receiver: { readonly heardMs: number } | undefined } | undefined;
  catchUp(): void;
}

const SILENT_MS = 2000;
const LOOK_INTERVAL_MS = 250;

/** Says when a peer's audio or video stops and starts. Packets only note their time; one timer looks at it. */
export class TrackWatch {
  readonly #context: WorkerContext;
  readonly #leg: WatchedLeg;
  /** For each source: since when it is watched, and what was last said of it. */
  readonly #known = new WeakMap<object, { readonly sinceMs: number; isLive?: boolean }>();
  #timer: Timer;

  constructor(context: WorkerContext, leg: WatchedLeg) {
    this.#context = context;
    this.#leg = leg;
    this.#timer = context.clock.setTimer(0, () => this.#look());
  }

  stop(): void {
    this.#timer.cancel();
  }

  #look(): void {
    this.#leg.catchUp();
    const { receiver, video } = this.#leg;
    this.#judge('audio', receiver, receiver.audioHeardMs);
    if (video?.receiver) this.#judge('video', video.receiver, video.receiver.heardMs);
    this.#timer = this.#context.clock.setTimer(LOOK_INTERVAL_MS, () => this.#look());
  }

  #judge(kind: 'audio' | 'video', source: object, heardMs: number): void {
    const nowMs = this.#context.clock.now();
    const known = this.#known.get(source) ?? { sinceMs: nowMs };
    this.#known.set(source, known);
    const isLive = nowMs - heardMs < SILENT_MS;
    const mayYetStart = !Number.isFinite(heardMs) && nowMs - known.sinceMs < SILENT_MS;
    if (mayYetStart || isLive === known.isLive) return;
    known.isLive = isLive;
    this.#context.emit(this.#leg.id, 0, { type: 'track', kind, isLive });
  }
}
