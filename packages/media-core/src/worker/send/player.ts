import type { Decoder } from '../../codec/codec.ts';
import { countOpusSamples, MAX_OPUS_SAMPLES, OPUS_CLOCK_RATE } from '../../codec/opus/packet.ts';
import type { CodecRegistry } from '../../codec/registry.ts';
import { type Tone, ToneGenerator } from '../../dsp/tone.ts';
import { FRAME_MS } from '../../playout/options.ts';
import type { Emit } from '../context.ts';
import { Frame } from '../frame.ts';
import { PcmQueue, type PlayerInput, type QueueState } from './pcm-queue.ts';

export interface PlayerSpec {
  readonly sampleRate: number;
  /** Made here. Anything else is fed by the main thread. */
  readonly tone?: Tone;
  /** How many times a tone is played. */
  readonly times?: number;
  /** Live audio never ends by itself, and gives way to other audio whenever it has none. */
  readonly isLive?: boolean;
  /** How long audio waits after an empty queue, so that what follows may be that much late. */
  readonly prebufferMs?: number;
  /** How far it had come on a worker that died. */
  readonly past?: { readonly playedMs: number; readonly clearedMs: number };
}

export interface PlayerState {
  readonly spec: PlayerSpec;
  readonly queue?: QueueState;
  isPaused: boolean;
  isFlowing: boolean;
  /** In samples. */
  played: number;
  cleared: number;
  tonePositionMs: number;
  tonesDone: number;
}

const LIVE_PROGRESS_MS = 100;
const PROGRESS_MS = 1000;
/** Audio that is cut short dies away over this long, in place of a click. */
const DECAY_MS = 3;

const decoded = new Int16Array(MAX_OPUS_SAMPLES);

/** A tone, a file or live audio, a frame at each tick. */
export class Player {
  isFinished = false;
  readonly frame: Frame;
  readonly #state: PlayerState;
  readonly #emit: Emit;
  readonly #codecs: CodecRegistry;
  readonly #queue: PcmQueue;
  readonly #tone: ToneGenerator | undefined;
  #opus: Decoder | undefined;
  #waitedMs = 0;
  #unreportedMs = 0;
  #lastSample = 0;
  /** Live audio was cleared since the last tick, and must die away before what was written next. */
  #isCut = false;

  static start(spec: PlayerSpec, codecs: CodecRegistry, emit: Emit): Player {
    const samples = (durationMs = 0): number => Math.round((durationMs * spec.sampleRate) / 1000);
    const [played, cleared] = [samples(spec.past?.playedMs), samples(spec.past?.clearedMs)];
    const counts = { played, cleared, tonePositionMs: 0, tonesDone: 0 };
    return new Player({ spec, isPaused: false, isFlowing: false, ...counts }, codecs, emit);
  }

  constructor(state: PlayerState, codecs: CodecRegistry, emit: Emit) {
    const { tone, sampleRate } = state.spec;
    this.#state = state;
    this.#codecs = codecs;
    this.#emit = emit;
    this.#queue = new PcmQueue(state.queue);
    this.frame = new Frame(sampleRate);
    this.#tone = tone && new ToneGenerator(tone, sampleRate);
    this.#tone?.seek(state.tonePositionMs);
  }

  get isLive(): boolean {
    return this.#state.spec.isLive === true;
  }

  get isPaused(): boolean {
    return this.#state.isPaused;
  }

  set isPaused(isPaused: boolean) {
    this.#state.isPaused = isPaused;
  }

  feed(piece: PlayerInput): void {
    const isOpus = typeof piece === 'object' && 'opus' in piece;
    this.#queue.add(isOpus ? { pcm: this.#decode(piece.opus) } : piece);
  }

  seek(positionMs: number): void {
    this.#state.tonePositionMs = positionMs;
    this.#tone?.seek(positionMs);
  }

  clear(): void {
    this.#state.cleared += this.#queue.clear();
    this.#isCut = this.isLive && this.#state.isFlowing;
    this.#waitedMs = 0;
    this.#report('cleared');
  }

  /** Returns whether `frame` is to be heard. */
  tick(): boolean {
    if (this.isPaused) return false;
    return this.#tone ? this.#readTone(this.#tone) : this.#readQueue();
  }

  save(): PlayerState {
    return { ...this.#state, queue: this.#queue.state };
  }

  /** Frees the decoder, and says nothing. */
  dispose(): void {
    this.#opus?.close();
    this.#opus = undefined;
  }

  end(): void {
    this.dispose();
    this.#emit({ type: 'ended', playedMs: this.#toMs(this.#state.played), isFinished: this.isFinished });
  }

  #readTone(tone: ToneGenerator): boolean {
    const state = this.#state;
    const count = tone.read(this.frame.pcm);
    state.played += count;
    state.tonePositionMs += FRAME_MS;
    if (state.tonePositionMs >= (state.spec.tone?.durationMs ?? Number.POSITIVE_INFINITY)) {
      this.seek(0);
      this.isFinished = ++state.tonesDone >= (state.spec.times ?? 1);
    }
    return count > 0;
  }

  #readQueue(): boolean {
    const state = this.#state;
    const queue = this.#queue;
    const { pcm } = this.frame;
    if (!state.isFlowing && queue.passMarks()) {
      state.isFlowing = this.#waitedMs >= (state.spec.prebufferMs ?? 0);
      this.#waitedMs = state.isFlowing ? 0 : this.#waitedMs + FRAME_MS;
    }
    const wasFlowing = state.isFlowing;
    const count = wasFlowing && !this.#isCut ? queue.read(this.frame) : 0;
    this.#isCut = false;
    state.played += count;
    if (count < pcm.length) this.#dieAway(count);
    this.#lastSample = pcm[pcm.length - 1] as number;

    this.#unreportedMs += this.#toMs(count);
    for (; queue.marks > 0; queue.marks--) this.#report('mark');
    const isDue = this.#unreportedMs >= (this.isLive ? LIVE_PROGRESS_MS : PROGRESS_MS);
    if (isDue || (wasFlowing && !state.isFlowing)) this.#report('progress');
    this.isFinished = queue.hasEnded;
    // A file that has begun keeps the line while it waits for more.
    return this.isLive ? wasFlowing : count > 0 || (state.played > 0 && !this.isFinished);
  }

  #dieAway(from: number): void {
    const { pcm, sampleRate } = this.frame;
    const last = from > 0 ? (pcm[from - 1] as number) : this.#lastSample;
    const length = (DECAY_MS * sampleRate) / 1000;
    for (let i = from; i < pcm.length; i++) pcm[i] = last * Math.max(0, 1 - (i - from + 1) / length);
    this.frame.prompt = 0;
    this.#state.isFlowing = false;
  }

  #decode(packet: Uint8Array): Int16Array {
    this.#opus ??= this.#codecs.find('opus')?.createDecoder({ sampleRate: this.frame.sampleRate });
    const count = this.#opus?.decode(packet, decoded) ?? 0;
    // A corrupt packet has its length all the same, which the writer has counted.
    return count > 0
      ? decoded.slice(0, count)
      : new Int16Array((countOpusSamples(packet) * this.frame.sampleRate) / OPUS_CLOCK_RATE);
  }

  #report(type: 'progress' | 'mark' | 'cleared'): void {
    const { played, cleared } = this.#state;
    this.#unreportedMs = 0;
    this.#emit({ type, playedMs: this.#toMs(played), takenMs: this.#toMs(played + cleared) });
  }

  #toMs(samples: number): number {
    return (1000 * samples) / this.frame.sampleRate;
  }
}
