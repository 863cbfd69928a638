import type { Clock, Logger, Timer } from '@tipring/runtime';
import type { Redis } from './redis.ts';

/** Records may fill this share of Redis's `maxmemory`. The rest is kept for calls, leases, registrations and queues. */
const SHARE_FOR_RECORDS = 0.9;
/** A Redis that has evicted a key is likely to evict another, so it is reported for this long. */
const EVICTION_REPORTED_MS = 60_000;
const REMEDY = 'set its maxmemory-policy to noeviction';

/** Watches how full Redis is, and whether it evicts keys. A server that refuses INFO is taken to have room. */
export class RedisMemory {
  readonly #redis: Redis;
  readonly #clock: Clock;
  readonly #logger: Logger;
  #problem: string | undefined;
  #usedShare = 0;
  #evictedKeys: number | undefined;
  #evictedAt = Number.NEGATIVE_INFINITY;
  #timer: Timer | undefined;

  constructor(redis: Redis, intervalMs: number, clock: Clock, logger: Logger) {
    this.#redis = redis;
    this.#clock = clock;
    this.#logger = logger;
    redis.on('connected', () => {
      // It may be another server, with a count of its own.
      this.#evictedKeys = undefined;
      void this.#poll();
    });
    const tick = (): void => {
      this.#timer = clock.setTimer(intervalMs, tick);
      void this.#poll();
    };
    tick();
  }

  /** Why Redis cannot be relied on to keep what it is given, as last seen. */
  get problem(): string | undefined {
    return this.#problem;
  }

  /** Asks Redis now, and gives the reason if records must wait. */
  async whyRecordsMustWait(): Promise<string | undefined> {
    await this.#poll();
    if (this.#usedShare < SHARE_FOR_RECORDS) return undefined;
    const remedy = 'raise its maxmemory, or lower cluster.max_records';
    return `Redis at ${this.#redis.server} is nearly full, and the rest is kept for calls; ${remedy}`;
  }

  close(): void {
    this.#timer?.cancel();
  }

  async #poll(): Promise<void> {
    // Before Redis 7, INFO takes one section at a time.
    const sections = ['memory', 'stats'].map((name) => this.#redis.send<string>('INFO', name).catch(() => ''));
    const info = (await Promise.all(sections)).join('\n');
    const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
    const maxBytes = Number(field('maxmemory') ?? 0);
    const countedBytes = Number(field('used_memory')) - Number(field('mem_not_counted_for_evict') ?? 0);
    this.#usedShare = maxBytes > 0 ? countedBytes / maxBytes : 0;
    const evictedKeys = Number(field('evicted_keys'));
    if (evictedKeys > (this.#evictedKeys ?? evictedKeys)) this.#evictedAt = this.#clock.now();
    this.#evictedKeys = evictedKeys;

    const fault = this.#faultOf(maxBytes > 0 ? field('maxmemory_policy') : undefined);
    const problem = fault && `Redis at ${this.#redis.server} ${fault}`;
    if (problem && problem !== this.#problem) this.#logger.error({ problem }, 'Calls may not survive a node that dies');
    this.#problem = problem;
  }

  #faultOf(policy: string | undefined): string | undefined {
    if (policy?.startsWith('allkeys')) return `may evict calls, by its policy ${policy}; ${REMEDY}`;
    // The volatile policies evict only keys that expire, which the leases do.
    return this.#clock.now() - this.#evictedAt < EVICTION_REPORTED_MS ? `has evicted keys; ${REMEDY}` : undefined;
  }
}
