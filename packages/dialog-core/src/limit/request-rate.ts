import type { Clock } from '@tipring/runtime';
import { networkOf } from '../auth/throttle.ts';

/** Counts each address's requests. The counts are cleared every second, which also limits their memory. */
export class RequestRate {
  readonly #clock: Clock;
  readonly #limit: number;
  readonly #counts = new Map<string, number>();
  #endsAt = Number.NEGATIVE_INFINITY;

  constructor(clock: Clock, limit: number) {
    this.#clock = clock;
    this.#limit = limit;
  }

  /** Counts a request, and says whether its address is within the limit. */
  allows(address: string): boolean {
    const now = this.#clock.now();
    if (now >= this.#endsAt) {
      this.#counts.clear();
      this.#endsAt = now + 1000;
    }
    const network = networkOf(address);
    const count = (this.#counts.get(network) ?? 0) + 1;
    this.#counts.set(network, count);
    return count <= this.#limit;
  }
}
