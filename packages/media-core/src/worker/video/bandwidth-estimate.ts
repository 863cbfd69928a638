/** A receiver that finds its link overused names 85% of what it gets. */
const OVERUSE = 0.9;
/** An estimate that has been behind what is sent for this long, without rising, is not going to catch up. */
const STALLED_MS = 3000;
/**
 * An estimate stays near what is sent, so after this long the limit creeps past it, and gives a paused layer its chance.
 * To lift it at once would flood a link that is still slow.
 */
const CALM_MS = 10_000;
/** The thresholds and steps of draft-ietf-rmcat-gcc-02 §6. */
const HEAVY_LOSS = 0.1;
const LIGHT_LOSS = 0.02;
const GROWTH_PER_SECOND = 1.08;
/** Loss is judged over about this many. One packet of the five in a slow stream's report is no sign of congestion. */
const LOSS_WINDOW_PACKETS = 200;
/** Below this there is no picture to speak of. */
const LEAST_BITS_PER_SECOND = 50_000;
const MOST_BITS_PER_SECOND = 100_000_000;

function grown(limit: number, elapsedMs: number): number {
  const next = limit * GROWTH_PER_SECOND ** Math.min(elapsedMs / 1000, 5);
  return next > MOST_BITS_PER_SECOND ? Number.POSITIVE_INFINITY : next;
}

/**
 * How much video a receiver can take, from its SDP, its estimates (REMB) and its losses. There is no limit until one
 * of those shows that there is: an estimate follows what is sent, and heeding it from the start would hold that down.
 */
export class BandwidthEstimate {
  /** From the SDP. */
  declared: number = Number.POSITIVE_INFINITY;
  #byEstimate = Number.POSITIVE_INFINITY;
  #byLoss = Number.POSITIVE_INFINITY;
  #estimate = Number.POSITIVE_INFINITY;
  #estimateMs = Number.NEGATIVE_INFINITY;
  /** When the estimate last rose, or was enough. */
  #keptUpMs = Number.NEGATIVE_INFINITY;
  /** When it last fell, or was too little. */
  #troubledMs = Number.NEGATIVE_INFINITY;
  #lossReportMs = Number.NEGATIVE_INFINITY;
  #averageLoss = 0;
  #reportedPackets: number;

  /** `packets` have been sent so far. */
  constructor(packets: number) {
    this.#reportedPackets = packets;
  }

  get bitsPerSecond(): number {
    return Math.max(LEAST_BITS_PER_SECOND, Math.min(this.declared, this.#byEstimate, this.#byLoss));
  }

  /** `sending` is our own bitrate. */
  noteEstimate(estimate: number, sending: number, nowMs: number): void {
    const hasFallen = estimate < this.#estimate;
    const isBehind = estimate < OVERUSE * sending;
    if (estimate > this.#estimate || !isBehind) this.#keptUpMs = nowMs;
    this.#estimate = estimate;
    const isOverused = isBehind && (hasFallen || nowMs - this.#keptUpMs > STALLED_MS);
    if (hasFallen || isOverused) this.#troubledMs = nowMs;
    const isCalm = nowMs - this.#troubledMs > CALM_MS;
    if (isCalm) this.#byEstimate = grown(Math.max(this.#byEstimate, estimate), nowMs - this.#estimateMs);
    else if (isOverused || Number.isFinite(this.#byEstimate)) this.#byEstimate = estimate;
    this.#estimateMs = nowMs;
  }

  noteLoss(fraction: number, packets: number, sending: number, nowMs: number): void {
    const weight = Math.min(1, (packets - this.#reportedPackets) / LOSS_WINDOW_PACKETS);
    this.#averageLoss += weight * (fraction - this.#averageLoss);
    this.#reportedPackets = packets;
    const elapsedMs = nowMs - this.#lossReportMs;
    // Reports may come with every NACK, and each would cut the rate again before the last cut has had an effect.
    if (elapsedMs < 500) return;
    this.#lossReportMs = nowMs;
    if (Math.min(fraction, this.#averageLoss) > HEAVY_LOSS && sending > 0) {
      this.#byLoss = Math.max(LEAST_BITS_PER_SECOND, Math.min(this.#byLoss, sending) * (1 - fraction / 2));
    } else if (fraction < LIGHT_LOSS) {
      this.#byLoss = grown(this.#byLoss, elapsedMs);
    }
  }
}

/** What a sender is told once a limit is lifted, since it keeps the last that it has heard. */
export const NO_LIMIT: number = MOST_BITS_PER_SECOND;
