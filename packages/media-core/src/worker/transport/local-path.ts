import { type Codec, chooseSampleRate } from '../../codec/codec.ts';
import { linearCodec } from '../../codec/linear.ts';
import type { LegCounters } from '../counters.ts';
import { type Frame, RateConverter } from '../frame.ts';
import { type FrameRing, FrameRingReader, isHeld, writeFrame } from './frame-ring.ts';

/** What the path needs of the leg that it belongs to. */
interface LocalLeg {
  readonly receiver: { heardMs: number; audioHeardMs: number };
  readonly participant:
    | { readonly conference: { readonly isAwaitingMix: boolean }; wakePartner(nowMs: number): void }
    | undefined;
}

export interface LocalPathState {
  readonly sampleRate: number;
  readonly incoming: FrameRing;
  /** Absent if the peer takes nothing from this leg. */
  readonly outgoing: FrameRing | undefined;
  readonly position?: number;
  readonly totals?: Totals;
}

interface Totals {
  packets: number;
  octets: number;
  sentPackets: number;
  sentBytes: number;
}

/** Audio counts as flowing for this long after a frame. */
const FLOWING_MS = 100;

/** Stands in for the ports, the codec and the jitter buffer of a leg whose peer is another leg. */
export class LocalPath {
  /** This leg's own, so that it is never taken to match another's and relayed to. */
  readonly codec: Codec;
  readonly #leg: LocalLeg;
  readonly #state: LocalPathState;
  readonly #reader: FrameRingReader;
  readonly #totals: Totals;
  readonly #converter = new RateConverter();
  #flowingUntilMs: number;
  #frame: Frame | undefined;
  #frameDueMs = Number.NaN;

  constructor(leg: LocalLeg, state: LocalPathState, nowMs: number) {
    this.codec = linearCodec(state.sampleRate);
    this.#leg = leg;
    this.#state = state;
    this.#reader = new FrameRingReader(state.incoming, state.position);
    this.#totals = state.totals ?? { packets: 0, octets: 0, sentPackets: 0, sentBytes: 0 };
    this.#flowingUntilMs = this.#reader.position === 0 ? nowMs : nowMs + FLOWING_MS;
  }

  /** Whether what is played to the peer must wait for this tick. */
  mustWait(): boolean {
    const { outgoing } = this.#state;
    return outgoing !== undefined && isHeld(outgoing);
  }

  sendFrame(frame: Frame): void {
    const { outgoing } = this.#state;
    if (!outgoing) return;
    const sampleRate = chooseSampleRate(this.codec, frame.sampleRate);
    const pcm = this.#converter.convert(frame, sampleRate);
    writeFrame(outgoing, pcm, sampleRate);
    this.#totals.sentPackets++;
    this.#totals.sentBytes += pcm.byteLength;
  }

  /** What the peer says at that tick. Any number may ask. */
  frameAt(dueMs: number): Frame | undefined {
    if (this.#frameDueMs === dueMs) return this.#frame;
    const { participant, receiver } = this.#leg;
    // Audio that is about to begin waits for those who are still relayed to, or they would miss its start.
    const mustHold = dueMs >= this.#flowingUntilMs && participant?.conference.isAwaitingMix === true;
    if (mustHold) this.#reader.hold();
    const frame = mustHold ? undefined : this.#reader.read();
    this.#frameDueMs = dueMs;
    this.#frame = frame;
    if (!frame) return undefined;
    this.#flowingUntilMs = dueMs + FLOWING_MS;
    this.#totals.packets++;
    this.#totals.octets += frame.pcm.byteLength;
    receiver.heardMs = receiver.audioHeardMs = dueMs;
    participant?.wakePartner(dueMs);
    return frame;
  }

  /** A frame counts as a packet. */
  addTo(counters: LegCounters): LegCounters {
    const { packets, octets, sentPackets, sentBytes } = this.#totals;
    return {
      ...counters,
      inbound: { ...counters.inbound, packets, octets },
      sentPackets,
      sentBytes,
      arrivals: undefined,
    };
  }

  save(): LocalPathState {
    return { ...this.#state, position: this.#reader.position, totals: this.#totals };
  }
}
