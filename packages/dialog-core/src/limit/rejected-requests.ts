import type { Clock } from '@tipring/runtime';
import type { SipRequest } from '@tipring/sip-core';
import { TIMEOUT_MS } from '../transaction/transaction.ts';

/** The table takes 1 MiB. At 5,000 rejections a second, 99 in 100 are still in it when their first retransmission comes. */
const SLOTS = 2 ** 18;

/**
 * Remembers the requests that were rejected without a transaction. A retransmission must be rejected too (RFC 3261
 * §8.2.7): its sender may have had the first 503 and gone elsewhere, and we would ring a phone for nobody. The table
 * has a fixed size, so a new entry may overwrite an old one.
 */
export class RejectedRequests {
  readonly #clock: Clock;
  #fingerprints: Int32Array | undefined;
  #latestAt = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Whether the latest rejection is recent enough for a retransmission or an ACK to follow. */
  get hasAny(): boolean {
    if (this.#fingerprints && this.#clock.now() - this.#latestAt > TIMEOUT_MS) this.#fingerprints = undefined;
    return this.#fingerprints !== undefined;
  }

  add(request: SipRequest): void {
    this.#fingerprints ??= new Int32Array(SLOTS);
    this.#fingerprints[slotOf(request)] = fingerprintOf(request);
    this.#latestAt = this.#clock.now();
  }

  has(request: SipRequest): boolean {
    return this.hasAny && this.#fingerprints?.[slotOf(request)] === fingerprintOf(request);
  }
}

function slotOf({ callId, cseq }: SipRequest): number {
  return (hash(callId, cseq.number) >>> 0) % SLOTS;
}

/** Never 0, which is an empty slot. */
function fingerprintOf({ via, callId }: SipRequest): number {
  return hash(via.params.get('branch') ?? '', hash(callId, -1)) | 1;
}

/** FNV-1a, with its high bits folded into the low. */
function hash(text: string, seed: number): number {
  let value = 0x811c9dc5 ^ seed;
  for (let at = 0; at < text.length; at++) value = Math.imul(value ^ text.charCodeAt(at), 0x01000193);
  return value ^ (value >>> 15);
}
