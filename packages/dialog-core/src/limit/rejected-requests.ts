import type { Clock } from '@tipring/runtime';
import type { SipRequest } from '@tipring/sip-core';
import { TIMEOUT_MS } from '../transaction/transaction.ts';

/** 1 MiB. At 5,000 refusals a second, 99 in 100 are still known when their first copy comes. */
const SLOTS = 2 ** 18;

/**
 * The requests that were refused without a transaction. A copy must be refused too (RFC 3261 §8.2.7): its sender may have
 * had the first refusal and gone elsewhere, and we would ring a phone for nobody. Newer ones overwrite older at random.
 */
export class RejectedRequests {
  readonly #clock: Clock;
  #fingerprints: Int32Array | undefined;
  #latestAt = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Whether any has been refused so lately that more of it may come. */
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
