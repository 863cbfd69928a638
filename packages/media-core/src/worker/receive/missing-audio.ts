import type { GapCause, RtcpPacket } from '@tipring/rtp-core';
import type { Clock } from '@tipring/runtime';

/** For how long a leg should have carried audio both ways, and for how much of that each direction carried none. */
export interface MissingAudioTimes {
  readonly dueMs: number;
  readonly inboundMs: number;
  readonly outboundMs: number;
}

export interface MissingAudioState extends MissingAudioTimes {
  readonly hasReceivedAudio: boolean;
  readonly suppressesSilence: boolean;
  readonly isInComfortNoise: boolean;
}

interface WatchedLeg {
  /** When anything last came from the peer. */
  readonly heardMs: number;
  readonly settings: { readonly timeoutMs?: number | undefined };
  readonly receiver: { readonly audioHeardMs: number };
  readonly sender: { readonly stream: { readonly ssrc: number; readonly packets: number } };
}

/** A peer that has never sent audio is given this long to start. */
const START_MS = 2000;
/** Shorter gaps in what we receive are not counted. */
const INBOUND_GAP_MS = 5000;
/** Longer than the time between two RTCP reports, which is up to 7.5 seconds. */
const OUTBOUND_GAP_MS = 10_000;
const TWO_REPORTS_MS = 15_000;
/** Once we have sent a second of audio, the peer's next report must show some of it. */
const PACKETS_TO_SHOW = 50;

/**
 * Measures the audio that is missing without showing as lost packets: loss is known from the packets that follow it, and
 * in a dead direction none do. It has no timer, and does no work for packets that come in a steady stream.
 */
export class MissingAudio {
  readonly #clock: Clock;
  readonly #leg: WatchedLeg;
  /** The times are those of periods and gaps that have ended. */
  readonly #state: { -readonly [Key in keyof MissingAudioState]: MissingAudioState[Key] };
  /** Absent before the answer and on hold. */
  #dueSinceMs: number | undefined;
  /** The latest report in which the peer showed that it receives us. */
  #lastReceipt = { atMs: 0, sentPackets: 0, highestSequence: -1, lost: 0 };
  /** When a report since then last showed that it does not. */
  #unreceivedAtMs: number | undefined;
  /** The peer's own count of the packets that it has sent, from its latest report. */
  #peerPackets: number | undefined;
  #hasReported = false;

  constructor(clock: Clock, leg: WatchedLeg, state: MissingAudioState | undefined) {
    this.#clock = clock;
    this.#leg = leg;
    this.#state = {
      dueMs: 0,
      inboundMs: 0,
      outboundMs: 0,
      hasReceivedAudio: false,
      suppressesSilence: false,
      isInComfortNoise: false,
      ...state,
    };
  }

  /** Says whether audio should flow both ways from now on. */
  setDue(isDue: boolean): void {
    if (isDue === (this.#dueSinceMs !== undefined)) return;
    const nowMs = this.#clock.now();
    Object.assign(this.#state, this.times());
    this.#dueSinceMs = isDue ? nowMs : undefined;
    this.#lastReceipt = { ...this.#lastReceipt, atMs: nowMs, sentPackets: this.#leg.sender.stream.packets };
    this.#unreceivedAtMs = undefined;
  }

  get isInComfortNoise(): boolean {
    return this.#state.isInComfortNoise;
  }

  onComfortNoise(): void {
    this.#state.isInComfortNoise = true;
  }

  /** The first audio after a gap or after comfort noise, before the receiver has noted its time. */
  onAudioResumed(arrivalMs: number, cause: GapCause | undefined): void {
    const state = this.#state;
    const gapMs = this.#inboundGapUntil(arrivalMs);
    const isWholeGapDue = this.#leg.receiver.audioHeardMs >= (this.#dueSinceMs ?? Number.POSITIVE_INFINITY);
    if (cause === 'pause' && isWholeGapDue) state.suppressesSilence = true;
    // Loss is in the statistics already.
    const isExplained = state.isInComfortNoise || (cause !== undefined && isWholeGapDue);
    if (!isExplained && gapMs >= INBOUND_GAP_MS) state.inboundMs += gapMs;
    state.hasReceivedAudio = true;
    state.isInComfortNoise = false;
  }

  /** A report has a block for every source from which anything has come since the report before (RFC 3550 §6.4). */
  onRtcp(packets: readonly RtcpPacket[], arrivalMs: number): void {
    const reports = packets.filter((packet) => packet.type === 'sr' || packet.type === 'rr');
    // The report that leads a BYE is often empty.
    if (reports.length === 0 || packets.some(({ type }) => type === 'bye')) return;
    this.#noteWhetherPeerSends(reports, arrivalMs);
    const { ssrc, packets: sentPackets } = this.#leg.sender.stream;
    const last = this.#lastReceipt;
    const blocks = reports.find((report) => report.blocks.length > 0)?.blocks;
    // A middlebox may have changed our SSRC on the way.
    const block = blocks?.find((each) => each.ssrc === ssrc) ?? blocks?.[0];
    if (!block || block.highestSequence === last.highestSequence) {
      if (sentPackets - last.sentPackets >= PACKETS_TO_SHOW) this.#unreceivedAtMs = arrivalMs;
      return;
    }
    const gapMs = this.#outboundGapUntil(this.#unreceivedAtMs ?? last.atMs);
    const isCountedAsLoss = block.cumulativeLost - last.lost >= PACKETS_TO_SHOW;
    if (gapMs >= OUTBOUND_GAP_MS && !isCountedAsLoss) this.#state.outboundMs += gapMs;
    this.#lastReceipt = {
      atMs: arrivalMs,
      sentPackets,
      highestSequence: block.highestSequence,
      lost: block.cumulativeLost,
    };
    this.#unreceivedAtMs = undefined;
  }

  /** Up to now, with the gaps that have not ended. */
  times(): MissingAudioTimes {
    const { dueMs, inboundMs, outboundMs } = this.#state;
    if (this.#dueSinceMs === undefined) return { dueMs, inboundMs, outboundMs };
    const nowMs = this.#clock.now();
    return {
      dueMs: dueMs + nowMs - this.#dueSinceMs,
      inboundMs: inboundMs + this.#openInboundGap(nowMs),
      outboundMs: outboundMs + this.#openOutboundGap(nowMs),
    };
  }

  save(): MissingAudioState {
    return { ...this.#state, ...this.times() };
  }

  /** A peer that reports and has sent nothing since its last report is suppressing silence (RFC 3551 §4.1). */
  #noteWhetherPeerSends(reports: readonly RtcpPacket[], arrivalMs: number): void {
    const packets = reports.find((report) => report.type === 'sr')?.packets ?? this.#peerPackets;
    const isQuiet = packets === this.#peerPackets && arrivalMs - this.#leg.receiver.audioHeardMs >= START_MS;
    if (isQuiet && this.#state.hasReceivedAudio && this.#dueSinceMs !== undefined) this.#state.suppressesSilence = true;
    this.#peerPackets = packets;
    this.#hasReported = true;
  }

  #openInboundGap(nowMs: number): number {
    const { hasReceivedAudio, suppressesSilence, isInComfortNoise } = this.#state;
    const { heardMs, settings } = this.#leg;
    const hasTimedOut = Math.ceil(nowMs - heardMs) >= (settings.timeoutMs || Number.POSITIVE_INFINITY);
    if ((suppressesSilence || isInComfortNoise) && !hasTimedOut) return 0;
    const gapMs = this.#inboundGapUntil(nowMs);
    // A peer that sends reports has shown within two of them whether it means to be silent.
    const graceMs = this.#hasReported ? TWO_REPORTS_MS : INBOUND_GAP_MS;
    return gapMs >= (hasReceivedAudio ? graceMs : START_MS) ? gapMs : 0;
  }

  #openOutboundGap(nowMs: number): number {
    const shownMs = this.#outboundGapUntil(this.#unreceivedAtMs ?? this.#lastReceipt.atMs);
    return shownMs >= OUTBOUND_GAP_MS ? this.#outboundGapUntil(nowMs) : 0;
  }

  #inboundGapUntil(endMs: number): number {
    return endMs - Math.max(this.#dueSinceMs ?? endMs, this.#leg.receiver.audioHeardMs);
  }

  #outboundGapUntil(endMs: number): number {
    return this.#dueSinceMs === undefined ? 0 : endMs - this.#lastReceipt.atMs;
  }
}
