import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Clock, Random } from '@tipring/runtime';
import { copyText } from '@tipring/sip-core';
import type { ClusterNodes } from '../cluster/nodes.ts';

const LIFETIME_MS = 300_000;
const MAX_IN_USE = 200_000;
/** Old nonces are dropped in batches, since a walk over a Map first steps over every entry that was lately deleted. */
const SWEEP_EVERY = 256;
/** Requests that share a nonce may overtake each other by this many counts. */
const WINDOW = 30;

function sign(key: Buffer | string, stem: string, address: string): string {
  return createHmac('sha256', key).update(`${stem} ${address}`).digest('hex').slice(0, 24);
}

function isSigned(nonce: string, key: Buffer | string, address: string): boolean {
  if (!/^[\da-f]{48}$/.test(nonce)) return false;
  return timingSafeEqual(Buffer.from(nonce.slice(24)), Buffer.from(sign(key, nonce.slice(0, 24), address)));
}

/**
 * A nonce is its time of issue, signed together with the address that it went to, so a challenge leaves no state behind.
 * Only a nonce that came back with the right password is remembered, with the counts that it has been used with.
 */
export class Nonces {
  readonly #clock: Clock;
  readonly #random: Random;
  readonly #key: Buffer | string;
  readonly #cluster: ClusterNodes | undefined;
  readonly #inUse = new Map<string, { readonly issuedAt: number; highest: number; seen: number }>();
  /** Nonces this old or older may have been forgotten, and so are stale. */
  #staleUpTo = Number.NEGATIVE_INFINITY;
  #spentSinceSweep = 0;

  constructor(clock: Clock, random: Random, cluster?: ClusterNodes) {
    this.#clock = clock;
    this.#random = random;
    this.#key = cluster?.secret ?? random.bytes(32);
    this.#cluster = cluster;
    cluster?.answer('nonce.spend', ([nonce, count]: [string, number]) => this.spend(nonce, count));
  }

  issue(address: string): string {
    const stem = `${Math.floor(this.#clock.now()).toString(16).padStart(12, '0')}${this.#random.hex(6)}`;
    return stem + sign(this.#key, stem, address);
  }

  /** Whether we gave this nonce to that address, however long ago. */
  isOurs(nonce: string, address: string): boolean {
    return isSigned(nonce, this.#key, address);
  }

  /**
   * If another node of the cluster issued the nonce to that address, gives a function that spends it on that node. Its
   * counts are kept only there, so a request cannot be replayed to each node in turn.
   */
  remoteSpenderOf(nonce: string, address: string): ((count: number) => Promise<boolean>) | undefined {
    const cluster = this.#cluster;
    const issuer = cluster?.others.find(({ secret }) => isSigned(nonce, secret, address));
    if (!cluster || !issuer) return undefined;
    return (count) => cluster.ask<boolean>(issuer.id, 'nonce.spend', [nonce, count]).catch(() => false);
  }

  /** Uses up one count of a nonce of ours. False if the nonce has expired, or the count has been used. */
  spend(nonce: string, count: number): boolean {
    this.#forgetOld();
    const issuedAt = Number.parseInt(nonce.slice(0, 12), 16);
    if (issuedAt <= this.#staleUpTo || !(count >= 1)) return false;
    let use = this.#inUse.get(nonce);
    if (!use) {
      use = { issuedAt, highest: 0, seen: 0 };
      this.#inUse.set(copyText(nonce), use);
    }
    if (count > use.highest) {
      use.seen = count - use.highest > WINDOW ? 0 : use.seen << (count - use.highest);
      use.highest = count;
    }
    const age = use.highest - count;
    if (age > WINDOW || use.seen & (1 << age)) return false;
    use.seen |= 1 << age;
    return true;
  }

  #forgetOld(): void {
    this.#staleUpTo = Math.max(this.#staleUpTo, this.#clock.now() - LIFETIME_MS);
    if (++this.#spentSinceSweep < SWEEP_EVERY) return;
    this.#spentSinceSweep = 0;
    for (const [nonce, { issuedAt }] of this.#inUse) {
      if (issuedAt > this.#staleUpTo && this.#inUse.size <= MAX_IN_USE - SWEEP_EVERY) return;
      this.#staleUpTo = Math.max(this.#staleUpTo, issuedAt);
      this.#inUse.delete(nonce);
    }
  }
}
