import { meanPower, powerToDb } from '../../dsp/sample.ts';
import { Frame, frameLength } from '../frame.ts';

/** A ring of frames in shared memory, with one writer and any number of readers, on whatever threads they live. */
export interface FrameRing {
  /** `WRITTEN`, `HOLD`, and then the sample rate of each slot. */
  readonly header: Int32Array;
  readonly samples: Int16Array;
}

const SLOTS = 16;
/** How many frames have been written. It wraps. */
const WRITTEN = 0;
/** For how many ticks the writer is asked to keep its playback waiting. */
const HOLD = 1;
const RATES = 2;

/** A reader that has been behind for this long is not merely making up for late ticks. */
const TICKS_BEHIND = 10;
/** Up to this many frames behind, it waits for a quiet one to leave out. */
const TOLERABLE_BACKLOG = 4;
const QUIET_DB = -50;

/** For frames of at most that rate. */
export function createFrameRing(sampleRate: number): FrameRing {
  return {
    header: new Int32Array(new SharedArrayBuffer(4 * (RATES + SLOTS))),
    samples: new Int16Array(new SharedArrayBuffer(2 * SLOTS * frameLength(sampleRate))),
  };
}

export function writeFrame({ header, samples }: FrameRing, pcm: Int16Array, sampleRate: number): void {
  const slot = Atomics.load(header, WRITTEN) & (SLOTS - 1);
  samples.set(pcm, (slot * samples.length) / SLOTS);
  header[RATES + slot] = sampleRate;
  Atomics.add(header, WRITTEN, 1);
}

/** Asked by the writer once at each tick. A hold runs out by itself, so a reader that has gone cannot leave one. */
export function isHeld({ header }: FrameRing): boolean {
  return Atomics.load(header, HOLD) > 0 && Atomics.sub(header, HOLD, 1) > 0;
}

/** Both ends keep to one clock, so it needs no jitter buffer: a frame that was late leaves one in hand for the next. */
export class FrameRingReader {
  /** How many frames it has passed. */
  position: number;
  readonly #ring: FrameRing;
  #frame = new Frame(8000);
  #ticksBehind = 0;

  constructor(ring: FrameRing, position: number = Atomics.load(ring.header, WRITTEN)) {
    this.#ring = ring;
    this.position = position;
  }

  hold(): void {
    Atomics.store(this.#ring.header, HOLD, 2);
  }

  read(): Frame | undefined {
    const written = Atomics.load(this.#ring.header, WRITTEN);
    // The writer may be in the oldest slot.
    if (((written - this.position) | 0) >= SLOTS - 1) this.position = (written - 1) | 0;
    const backlog = (written - this.position) | 0;
    this.#ticksBehind = backlog > 2 ? this.#ticksBehind + 1 : 0;
    if (backlog === 0) return undefined;
    const frame = this.#take();
    if (this.#ticksBehind < TICKS_BEHIND) return frame;
    if (backlog > TOLERABLE_BACKLOG) this.position = (written - 2) | 0;
    else if (powerToDb(meanPower(frame.pcm)) > QUIET_DB) return frame;
    return this.#take();
  }

  #take(): Frame {
    const { header, samples } = this.#ring;
    const slot = this.position & (SLOTS - 1);
    const sampleRate = header[RATES + slot] as number;
    const start = (slot * samples.length) / SLOTS;
    if (this.#frame.sampleRate !== sampleRate) this.#frame = new Frame(sampleRate);
    this.#frame.pcm.set(samples.subarray(start, start + this.#frame.pcm.length));
    this.position = (this.position + 1) | 0;
    return this.#frame;
  }
}
