import type { Logger } from '@tipring/runtime';
import { groupCalls, type Recovery, type StoredCall } from '@tipring/session-core';
import type { Membership } from './membership.ts';
import { type Redis, Script } from './redis.ts';
import type { Requests } from './requests.ts';
import { inBatches } from './store/batches.ts';
import { RedisCalls } from './store/calls.ts';

/** Few enough that the survivors take turns, and that their own calls are served in between. */
const GROUPS_AT_ONCE = 25;
const IDS_AT_ONCE = 1000;
/** How long Redis remembers for a node what it has lost. */
const LOST_FOR_MS = 86_400_000;
const MAX_VICTIMS = 16;
const MAX_LOST = 100_000;

/**
 * ARGV: the taker, the victim, and then each group's size and ids. Moves each group that is still whole, and gives the
 * calls of those. It is this script that makes one survivor, and only one, the owner.
 */
const CLAIM = new Script(`
local taker, victim, taken = ARGV[1], ARGV[2], {}
if redis.call('EXISTS', prefix .. 'lease:' .. victim) == 1 or redis.call('EXISTS', prefix .. 'lease:' .. taker) == 0 then
  return taken
end
local from, to, lost = prefix .. 'calls:' .. victim, prefix .. 'calls:' .. taker, prefix .. 'lost:' .. victim
local i = 3
while i <= #ARGV do
  local last, isWhole = i + ARGV[i], true
  for j = i + 1, last do isWhole = isWhole and redis.call('HEXISTS', from, ARGV[j]) == 1 end
  for j = i + 1, isWhole and last or 0 do
    taken[#taken + 1] = redis.call('HGET', from, ARGV[j])
    redis.call('HSET', to, ARGV[j], taken[#taken])
    redis.call('HDEL', from, ARGV[j])
    redis.call('SADD', lost, ARGV[j])
  end
  i = last + 1
end
redis.call('PEXPIRE', lost, ${LOST_FOR_MS})
return taken`);

/** ARGV: the victim, and the ids that were taken from it. */
const REMIND = new Script(`
for i = 2, #ARGV do
  redis.call('HDEL', prefix .. 'calls:' .. ARGV[1], ARGV[i])
  redis.call('SADD', prefix .. 'lost:' .. ARGV[1], ARGV[i])
end
redis.call('PEXPIRE', prefix .. 'lost:' .. ARGV[1], ${LOST_FOR_MS})`);

/** The manager, as a takeover needs it. */
export interface Taker {
  readonly recovery: Pick<Recovery, 'adopt' | 'release' | 'rewrite'>;
  /** False while it drains, or is full. */
  hasRoom(): boolean;
}

/** Takes the calls of nodes that have departed, and lets go of those that others have taken from this one. */
export class Takeover {
  readonly store: RedisCalls;
  /** Absent until the manager has started. */
  taker: Taker | undefined;
  readonly #id: string;
  readonly #redis: Redis;
  readonly #membership: Membership;
  readonly #logger: Logger;
  /** What we took from each node, until it has been told. Redis may forget it, and the node may only be paused. */
  readonly #taken = new Map<string, Set<string>>();
  /** Claimed, with no reply. */
  readonly #inDoubt = new Set<string>();
  readonly #lost = new Set<string>();
  #isTaking = false;

  constructor(id: string, redis: Redis, membership: Membership, requests: Requests, logger: Logger) {
    this.#id = id;
    this.#redis = redis;
    this.#membership = membership;
    this.#logger = logger;
    this.store = new RedisCalls(id, redis, () => this.#try(membership.beat().then(() => this.fence())));
    membership.on('joined', () => this.#try(this.#catchUp()));
    for (const event of ['departed', 'settledBeat'] as const) membership.on(event, () => this.#try(this.#takeAll()));
    membership.on('settledBeat', () => this.#try(this.#replaceLostCalls()));
    requests.answer('calls.lost', (ids: string[]) => this.#letGo(ids));
    membership.on('arrived', ({ id: node }) => {
      const ids = this.#taken.get(node);
      if (ids) this.#try(requests.ask(node, 'calls.lost', [...ids]).then(() => this.#taken.delete(node)));
    });
  }

  isLost(callId: string): boolean {
    return this.#lost.has(callId);
  }

  /** With the lease renewed, no more can be taken; so this is all that was. */
  async fence(): Promise<void> {
    const key = this.#redis.key('lost', this.#id);
    const ids = await this.#redis.send<string[]>('SMEMBERS', key);
    this.#letGo(ids);
    for (const batch of inBatches(ids, IDS_AT_ONCE)) await this.#redis.send('SREM', key, ...batch);
  }

  #letGo(ids: readonly string[]): void {
    const news = ids.filter((id) => !this.#lost.has(id));
    if (news.length === 0) return;
    this.#logger.warn({ legs: news.length }, 'This node was given up for dead, and others have taken its calls');
    for (const id of news) {
      this.#lost.add(id);
      this.store.held.delete(id);
      for (const taken of this.#taken.values()) taken.delete(id);
    }
    for (const id of this.#lost) if (this.#lost.size > MAX_LOST) this.#lost.delete(id);
    this.taker?.recovery.release(news);
  }

  /** Redis may have lost what we wrote, or have gone back to a snapshot with calls that have ended or moved since. */
  async #catchUp(): Promise<void> {
    this.taker?.recovery.rewrite();
    for (const [victim, ids] of this.#taken)
      for (const batch of inBatches([...ids], IDS_AT_ONCE)) await this.#redis.run(REMIND, [victim, ...batch]);
    const key = this.#redis.key('calls', this.#id);
    const strays = (await this.#redis.send<string[]>('HKEYS', key)).filter((id) => !this.store.held.has(id));
    const stale = strays.filter((id) => !this.#inDoubt.has(id));
    for (const batch of inBatches(stale, IDS_AT_ONCE)) await this.#redis.send('HDEL', key, ...batch);
    if (stale.length < strays.length) {
      const stored = await this.store.of(this.#id);
      await this.#adopt(stored.filter(({ id }) => this.#inDoubt.has(id) && !this.store.held.has(id)));
    }
    if (!this.#isTaking) this.#inDoubt.clear();
  }

  /** Redis may evict our calls, or be flushed, while the connection and the lease go on. */
  async #replaceLostCalls(): Promise<void> {
    if (this.store.problem || !(await this.store.isIncomplete())) return;
    this.#logger.warn({}, "Redis has lost some of this node's calls, which are written again");
    const stored = new Set(await this.#redis.send<string[]>('HKEYS', this.#redis.key('calls', this.#id)));
    // The rewrite puts back those that still exist.
    for (const id of this.store.held) if (!stored.has(id)) this.store.held.delete(id);
    this.taker?.recovery.rewrite();
  }

  get #mayTake(): boolean {
    return this.#membership.isJoined && (this.taker?.hasRoom() ?? false);
  }

  async #takeAll(): Promise<void> {
    if (this.#isTaking) return;
    this.#isTaking = true;
    try {
      for (const victim of this.#membership.departed) if (this.#mayTake) await this.#takeFrom(victim);
    } finally {
      this.#isTaking = false;
    }
  }

  async #takeFrom(victim: string): Promise<void> {
    let legs = 0;
    for (const groups of inBatches(groupCalls(await this.store.of(victim)), GROUPS_AT_ONCE)) {
      if (!this.#mayTake || this.#membership.has(victim)) break;
      const ids = groups.map((group) => group.map(({ id }) => id));
      for (const id of ids.flat()) this.#inDoubt.add(id);
      const args = [this.#id, victim, ...ids.flatMap((group) => [group.length, ...group])];
      const calls = (await this.#redis.run<string[]>(CLAIM, args)).map((json): StoredCall => JSON.parse(json));
      for (const id of ids.flat()) this.#inDoubt.delete(id);
      this.#remember(victim, calls);
      await this.#adopt(calls);
      legs += calls.length;
    }
    if (legs > 0) this.#logger.info({ node: victim, legs }, 'Calls have been taken over');
    if (!(await this.#redis.send('EXISTS', this.#redis.key('calls', victim)))) await this.#membership.forget(victim);
  }

  async #adopt(calls: readonly StoredCall[]): Promise<void> {
    for (const { id } of calls) {
      this.#lost.delete(id);
      this.store.held.add(id);
    }
    if (calls.length > 0) await this.taker?.recovery.adopt(calls);
  }

  #remember(victim: string, calls: readonly StoredCall[]): void {
    const taken = this.#taken.get(victim) ?? new Set<string>();
    for (const { id } of calls) taken.add(id);
    if (taken.size > 0) this.#taken.set(victim, taken);
    for (const node of this.#taken.keys()) if (this.#taken.size > MAX_VICTIMS) this.#taken.delete(node);
  }

  /** Whatever fails for want of Redis is done again at the next beat, or the next `joined`. */
  #try(work: Promise<unknown>): void {
    work.catch((err) => this.#logger[/_AWAY$/.test(err.code) ? 'debug' : 'error']({ err }, 'A takeover was cut short'));
  }
}
