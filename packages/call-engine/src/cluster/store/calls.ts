import type { CallStore, StoredCall } from '@tipring/session-core';
import { EngineError } from '../../error.ts';
import { type Redis, Script } from '../redis.ts';
import { readHash } from './batches.ts';

/**
 * ARGV: the node, how many calls follow, each one's id and JSON, and then the ids that have ended. A node whose lease has
 * run out, or that has yet to hear what it has lost, writes nothing.
 */
const WRITE = new Script(`
local node, last = ARGV[1], 2 + 2 * ARGV[2]
if redis.call('EXISTS', prefix .. 'lease:' .. node) == 0 or redis.call('EXISTS', prefix .. 'lost:' .. node) == 1 then
  return 0
end
for i = 3, last, 2 do redis.call('HSET', prefix .. 'calls:' .. node, ARGV[i], ARGV[i + 1]) end
for i = last + 1, #ARGV do redis.call('HDEL', prefix .. 'calls:' .. node, ARGV[i]) end
return 1`);

/** One node's calls, in a hash of its own. */
export class RedisCalls implements CallStore {
  readonly mayLag = true;
  /** The ids that should be in the hash. Any other there is from an old snapshot of Redis. */
  readonly held: Set<string> = new Set();
  /** Why Redis refused the last write, if it did. */
  problem: string | undefined;
  readonly #node: string;
  readonly #redis: Redis;
  readonly #onFenced: () => void;

  constructor(node: string, redis: Redis, onFenced: () => void = () => {}) {
    this.#node = node;
    this.#redis = redis;
    this.#onFenced = onFenced;
  }

  /** A node starts under a new id, and so with none. What it had before comes by takeover, to it or to another. */
  async load(): Promise<StoredCall[]> {
    return this.#redis.isConnected ? this.of(this.#node) : [];
  }

  async of(node: string): Promise<StoredCall[]> {
    const byId = new Map<string, StoredCall>();
    for await (const calls of readHash<StoredCall>(this.#redis, this.#redis.key('calls', node)))
      for (const call of calls) byId.set(call.id, call);
    return [...byId.values()];
  }

  /** Whether Redis has fewer calls than it was given, as after it has evicted the hash. */
  async isIncomplete(): Promise<boolean> {
    // Commands run in order, so this counts every write that has been sent so far, and no later one.
    const expected = this.held.size;
    return expected > 0 && (await this.#redis.send<number>('HLEN', this.#redis.key('calls', this.#node))) < expected;
  }

  async write(calls: readonly StoredCall[], ended: readonly string[]): Promise<void> {
    for (const { id } of calls) this.held.add(id);
    for (const id of ended) this.held.delete(id);
    const pairs = calls.flatMap((call) => [call.id, JSON.stringify(call)]);
    const isWritten = await this.#redis
      .run<0 | 1>(WRITE, [this.#node, calls.length, ...pairs, ...ended])
      .catch((error: EngineError) => {
        if (error.code === 'REDIS_REFUSED') this.problem = error.message;
        throw error;
      });
    this.problem = undefined;
    if (isWritten) return;
    this.#onFenced();
    throw new EngineError(
      'REDIS_REFUSED',
      'This node has lost its lease, and must first learn which calls are its own',
    );
  }
}
