import type { Timer } from '@tipring/runtime';
import type { AgentStatus } from '../assign/agent-status.ts';
import type { RemoteChanges } from '../assign/dispatcher.ts';
import type { Ticket } from '../assign/waiting-list.ts';
import type { Acd } from '../call/acd.ts';
import type { AgentRequest } from '../call/agent-request.ts';
import type { ClusterHooks } from '../call/persistence-hooks.ts';
import { storableCaller } from '../call/saved.ts';
import type { AgentCall } from '../snapshot.ts';
import type { Peers } from './peers.ts';
import type { Replica } from './replica.ts';

/** The row `ticket/ID`. */
export interface PublishedTicket extends Pick<AgentRequest, 'caller' | 'kind' | 'since'> {
  readonly ticket: Ticket;
}

/** The row `work/AGENT`. It acts as a lock: a node rings an agent only if it owns that agent's row. */
export interface PublishedWork {
  readonly work: AgentStatus['work'];
  readonly call: AgentCall | undefined;
}

/** How long agents are kept free for another node's caller. It is long enough for a dead node's calls to be adopted. */
const TURN_TIMEOUT_MS = 5000;
/** How long an agent is still taken to be busy on another node after the store has become unreachable. */
const REMOTE_STATE_TTL_MS = 60_000;

/** Publishes this node's tickets and busy agents to the store, and passes those of other nodes to the dispatcher. */
export class ClusterView implements ClusterHooks {
  readonly #acd: Acd;
  readonly #localCallOf: (agent: string) => AgentCall | undefined;
  readonly #replica: Replica;
  readonly #peers: Peers;
  readonly #reapply: (keys: Iterable<string>) => void;
  /** The keys of the rows that this node publishes. */
  readonly #published = new Set<string>();
  readonly #tickets = new Map<string, PublishedTicket>();
  readonly #work = new Map<string, PublishedWork & { readonly node: string }>();
  /** The keys of the rows `busy/NODE/AGENT`, by agent. Each says that the agent has a call that is not from a queue. */
  readonly #busy = new Map<string, Set<string>>();
  #turnTimeout: { readonly ticket: string; readonly timer: Timer } | undefined;
  #expiryTimer: Timer | undefined;
  #hasExpired = false;

  constructor(
    acd: Acd,
    localCallOf: (agent: string) => AgentCall | undefined,
    replica: Replica,
    peers: Peers,
    reapply: (keys: Iterable<string>) => void,
  ) {
    this.#acd = acd;
    this.#localCallOf = localCallOf;
    this.#replica = replica;
    this.#peers = peers;
    this.#reapply = reapply;
  }

  get isStoreUnreachable(): boolean {
    return this.#replica.isUnreachable;
  }

  waitingCallerOf(ticket: string): PublishedTicket | undefined {
    return this.#tickets.get(ticket);
  }

  callOf(agent: string): AgentCall | undefined {
    return this.#work.get(agent)?.call;
  }

  /** Returns the node that has the agent's call, if that is another node. */
  nodeOf(agent: string): string | undefined {
    return this.#published.has(`work/${agent}`) ? undefined : this.#work.get(agent)?.node;
  }

  /** Resolves when this node may ring the agent, or the dispatcher has learned that another node has them. */
  claim(agent: string): Promise<void> {
    return new Promise((resolve) => this.#replica.confirm(`work/${agent}`, resolve));
  }

  publishTicket(id: string): void {
    const { requests, dispatcher } = this.#acd;
    const [request, ticket] = [requests.get(id), dispatcher.ticket(id)];
    const published = request && ticket && { ticket, caller: request.caller, kind: request.kind, since: request.since };
    // If another node owns the row, the caller has come from that node, so the row is taken over.
    this.#publish(
      `ticket/${id}`,
      published && (() => ({ ...published, caller: storableCaller(published.caller) })),
      true,
    );
  }

  /** Publishes what the agent is doing here. `from` is the node from which that work was taken over. */
  publishAgent(agent: string, from?: string): void {
    const { work, hasOtherCall } = this.#acd.dispatcher.statusOf(agent) ?? {};
    const key = `work/${agent}`;
    const save = (): PublishedWork => {
      const call = this.#localCallOf(agent);
      return { work, call: call && { ...call, caller: storableCaller(call.caller) } };
    };
    this.#publish(key, work && save, from !== undefined && from === this.#replica.rows.get(key)?.owner);
    this.#publish(`busy/${this.#replica.node}/${agent}`, hasOtherCall ? () => true : undefined, false);
  }

  /** Calls `leave` to take the ticket out of the dispatcher, and then adds it again as another node's. */
  leaveTicket(id: string, leave: () => void): void {
    this.#leave(`ticket/${id}`);
    leave();
    this.#reapply([`ticket/${id}`]);
  }

  /** Stops publishing the agent's work, but leaves its row in the store. The dispatcher must release the agent next. */
  leaveWork(agent: string): void {
    this.#leave(`work/${agent}`);
  }

  applyStored(kind: string, name: string, key: string, { statuses, tickets }: RemoteChanges): void {
    const node = this.#replica.foreignRow(key)?.owner;
    const isKnown = node !== undefined && !this.#hasExpired;
    if (kind === 'ticket') {
      const published = isKnown && !this.isStoreUnreachable ? this.#replica.read<PublishedTicket>(key) : undefined;
      // The phones that a dead node was ringing no longer count as ringing.
      const lapse = node !== undefined && this.#peers.isDead(node) && { ringing: [], isDirect: false };
      put(this.#tickets, name, published);
      tickets.set(name, published && { ...published.ticket, ...lapse, node });
    } else if (kind === 'work') {
      const published = isKnown ? this.#replica.read<PublishedWork>(key) : undefined;
      put(this.#work, name, isKnown && published ? { ...published, node } : undefined);
      if (published || !this.#published.has(key) || this.#acd.dispatcher.statusOf(name)?.workElsewhere)
        statuses.set(name, { ...statuses.get(name), workElsewhere: published?.work });
    } else if (kind === 'busy') {
      const agent = name.slice(name.indexOf('/') + 1);
      const keys = this.#busy.get(agent) ?? new Set();
      keys[isKnown ? 'add' : 'delete'](key);
      put(this.#busy, agent, keys.size > 0 ? keys : undefined);
      statuses.set(agent, { ...statuses.get(agent), hasCallElsewhere: keys.size > 0 });
    }
  }

  /**
   * Limits the wait behind another node's ticket. A node that is stuck, or configured differently, must not hold up
   * every caller.
   */
  onStep(): void {
    const { id, node } = this.#acd.dispatcher.blockingTicket ?? {};
    if (id === this.#turnTimeout?.ticket) return;
    this.#turnTimeout?.timer.cancel();
    this.#turnTimeout = undefined;
    if (id === undefined || node === undefined) return;
    const skip = (): void => this.#acd.step((dispatcher) => dispatcher.skipTicketsOf(node));
    this.#turnTimeout = { ticket: id, timer: this.#acd.after(TURN_TIMEOUT_MS, skip) };
  }

  onUnreachable(): void {
    this.#expiryTimer ??= this.#acd.after(REMOTE_STATE_TTL_MS, () => {
      this.#hasExpired = true;
      this.#reapply(this.#replica.rows.keys());
    });
    this.#reapply(this.#replica.rows.keys());
  }

  /** Called when the store has answered. Returns whether it had been unreachable. */
  onReachable(): boolean {
    const wasUnreachable = this.#expiryTimer !== undefined;
    this.#expiryTimer?.cancel();
    this.#expiryTimer = undefined;
    this.#hasExpired = false;
    return wasUnreachable;
  }

  #publish(key: string, save: (() => unknown) | undefined, shouldTakeOver: boolean): void {
    if (!save) return void (this.#published.delete(key) && this.#replica.delete(key));
    if (shouldTakeOver && !this.#published.has(key)) this.#replica.takeOver(key, { save });
    else this.#replica.hold(key, { save });
    this.#published.add(key);
  }

  #leave(key: string): void {
    this.#published.delete(key);
    this.#replica.leave(key);
  }
}

function put<Value>(map: Map<string, Value>, key: string, value: Value | undefined): void {
  if (value === undefined) map.delete(key);
  else map.set(key, value);
}
