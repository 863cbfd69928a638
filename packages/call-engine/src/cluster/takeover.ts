import type { Logger } from '@tipring/runtime';
import { groupCalls, type Recovery, type StoredCall } from '@tipring/session-core';
import { inBatches } from './batches.ts';
import { NodeCalls } from './calls.ts';
import type { Membership } from './membership.ts';
import type { Requests } from './requests.ts';
import type { ClusterStore } from './store/store.ts';

/** Few enough that the survivors take turns, and that their own calls are served in between. */
const GROUPS_AT_ONCE = 25;
const MAX_VICTIMS = 16;
const MAX_LOST = 100_000;

/** The manager, as a takeover needs it. */
export interface Taker {
  readonly recovery: Pick<Recovery, 'adopt' | 'release' | 'rewrite'>;
  /** False while it drains, or is full. */
  hasRoom(): boolean;
}

/** Takes the calls of nodes that have departed, and lets go of those that others have taken from this one. */
export class Takeover {
  readonly calls: NodeCalls;
  /** Absent until the manager has started. */
  taker: Taker | undefined;
  readonly #id: string;
  readonly #store: ClusterStore;
  readonly #membership: Membership;
  readonly #logger: Logger;
  /** What we took from each node, until it has been told. Redis may forget it, and the node may only be paused. */
  readonly #taken = new Map<string, Set<string>>();
  /** Claimed, with no reply. */
  readonly #inDoubt = new Set<string>();
  readonly #lost = new Set<string>();
  #isTaking = false;

  constructor(id: string, store: ClusterStore, membership: Membership, requests: Requests, logger: Logger) {
    this.#id = id;
    this.#store = store;
    this.#membership = membership;
    this.#logger = logger;
    this.calls = new NodeCalls(id, store, () => this.#try(membership.beat().then(() => this.fence())));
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
    const ids = await this.#store.readLost(this.#id);
    this.#letGo(ids);
    if (ids.length > 0) await this.#store.acknowledgeLost(this.#id, ids);
  }

  #letGo(ids: readonly string[]): void {
    const news = ids.filter((id) => !this.#lost.has(id));
    if (news.length === 0) return;
    this.#logger.warn({ legs: news.length }, 'This node was given up for dead, and others have taken its calls');
    for (const id of news) {
      this.#lost.add(id);
      this.calls.held.delete(id);
      for (const taken of this.#taken.values()) taken.delete(id);
    }
    for (const id of this.#lost) if (this.#lost.size > MAX_LOST) this.#lost.delete(id);
    this.taker?.recovery.release(news);
  }

  /** Redis may have lost what we wrote, or have gone back to a snapshot with calls that have ended or moved since. */
  async #catchUp(): Promise<void> {
    this.taker?.recovery.rewrite();
    for (const [victim, ids] of this.#taken) await this.#store.markLost(victim, [...ids]);
    const strays = (await this.#store.readCallIds(this.#id)).filter((id) => !this.calls.held.has(id));
    const stale = strays.filter((id) => !this.#inDoubt.has(id));
    if (stale.length > 0) await this.#store.removeCalls(this.#id, stale);
    if (stale.length < strays.length) {
      const stored = await this.#store.readCalls(this.#id);
      await this.#adopt(stored.filter(({ id }) => this.#inDoubt.has(id) && !this.calls.held.has(id)));
    }
    if (!this.#isTaking) this.#inDoubt.clear();
  }

  /** Redis may evict our calls, or be flushed, while the connection and the lease go on. */
  async #replaceLostCalls(): Promise<void> {
    if (this.calls.problem || !(await this.calls.isIncomplete())) return;
    this.#logger.warn({}, "Redis has lost some of this node's calls, which are written again");
    const stored = new Set(await this.#store.readCallIds(this.#id));
    // The rewrite puts back those that still exist.
    for (const id of this.calls.held) if (!stored.has(id)) this.calls.held.delete(id);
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
    for (const groups of inBatches(groupCalls(await this.#store.readCalls(victim)), GROUPS_AT_ONCE)) {
      if (!this.#mayTake || this.#membership.has(victim)) break;
      const ids = groups.map((group) => group.map(({ id }) => id));
      for (const id of ids.flat()) this.#inDoubt.add(id);
      const calls = await this.#store.claimCalls(this.#id, victim, ids);
      for (const id of ids.flat()) this.#inDoubt.delete(id);
      this.#remember(victim, calls);
      await this.#adopt(calls);
      legs += calls.length;
    }
    if (legs > 0) this.#logger.info({ node: victim, legs }, 'Calls have been taken over');
    if ((await this.#store.countCalls(victim)) === 0) await this.#membership.forget(victim);
  }

  async #adopt(calls: readonly StoredCall[]): Promise<void> {
    for (const { id } of calls) {
      this.#lost.delete(id);
      this.calls.held.add(id);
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
