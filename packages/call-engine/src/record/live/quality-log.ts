import type { Clock, Timer } from '@tipring/runtime';
import type { Call, MediaStats } from '@tipring/session-core';
import type { QualitySample, StreamQuality } from '../record.ts';
import { type Direction, QualityCurve, rounded } from './quality-curve.ts';

const MAX_SAMPLES = 120;
const INTERVAL_MS = 5000;
/** So that a short call has a curve too. */
const EARLY = { samples: 5, intervalMs: 2000 };

export function qualityOf({ mos, lossPercent, jitterMs }: StreamQuality): StreamQuality {
  return { mos: rounded(mos), lossPercent: rounded(lossPercent), jitterMs: rounded(jitterMs) };
}

function sampleOf({ inbound, outbound, roundTripMs }: MediaStats, at: number): QualitySample {
  // The last jitter that was measured says nothing of a time without packets. The MOS is 1 if they were due.
  const ifHeard = (stream: StreamQuality): StreamQuality =>
    qualityOf(stream.lossPercent === undefined ? { mos: stream.mos } : stream);
  return { at, inbound: ifHeard(inbound), outbound: ifHeard(outbound), roundTripMs: rounded(roundTripMs) };
}

function amended(stats: MediaStats, over: (direction: Direction) => StreamQuality): MediaStats {
  const { inbound, outbound } = stats;
  return { ...stats, inbound: { ...inbound, ...over('inbound') }, outbound: { ...outbound, ...over('outbound') } };
}

/** Samples a leg's quality. Whenever it is full, it merges neighbours and samples half as often. */
export class QualityLog {
  readonly curve: QualityCurve = new QualityCurve();
  readonly #call: Call;
  readonly #clock: Clock;
  readonly #onSample: () => void;
  #intervalMs = INTERVAL_MS;
  #previous: MediaStats | undefined;
  #final: MediaStats | undefined;
  /** Absent once it has stopped. */
  #timer: Timer | undefined;

  constructor(call: Call, clock: Clock, onSample: () => void) {
    this.#call = call;
    this.#clock = clock;
    this.#onSample = onSample;
    this.#timer = clock.setTimer(EARLY.intervalMs, () => this.#poll());
  }

  /** Over the whole call, until the latest sample or the end. */
  get totals(): MediaStats | undefined {
    return this.#final ?? (this.#previous && this.#totalsOf(this.#previous));
  }

  stop(final?: MediaStats): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    if (!final) return;
    if (this.curve.length === 0 && final.inbound.packets > 0) this.#add(final);
    // Jitter has no other figure for the whole call: RTP's own forgets all but the last second (RFC 3550 §6.4.1).
    this.#final = amended(final, (direction) => ({
      jitterMs: this.curve.meanOf(direction, 'jitterMs') ?? final[direction].jitterMs,
    }));
  }

  #poll(): void {
    const delayMs = this.curve.length + 1 < EARLY.samples ? EARLY.intervalMs : this.#intervalMs;
    this.#timer = this.#clock.setTimer(delayMs, () => this.#poll());
    // A leg with direct media has none to measure, until a transfer anchors it. One that fails ends its call.
    if (this.#call.mediaInfo()) this.#read().catch(() => {});
  }

  async #read(): Promise<void> {
    const recent = await this.#call.stats({ since: this.#previous });
    if (!this.#timer || this.#call.state === 'terminating') return;
    this.#previous = recent;
    this.#add(recent);
    this.#onSample();
  }

  /** While the call lasts, its samples' mean stands in for a second question to the media worker. */
  #totalsOf(recent: MediaStats): MediaStats {
    const over = (direction: Direction): StreamQuality => {
      const { packets, lost } = recent[direction];
      const expected = direction === 'inbound' ? packets + (lost ?? 0) : packets;
      return {
        mos: this.curve.meanOf(direction, 'mos'),
        jitterMs: this.curve.meanOf(direction, 'jitterMs'),
        lossPercent: lost === undefined || expected <= 0 ? undefined : (100 * Math.max(0, lost)) / expected,
      };
    };
    return amended(recent, over);
  }

  #add(stats: MediaStats): void {
    if (this.curve.length >= MAX_SAMPLES) {
      this.curve.halve();
      this.#intervalMs *= 2;
    }
    this.curve.add(sampleOf(stats, Math.round(this.#clock.wallTime())));
  }
}
