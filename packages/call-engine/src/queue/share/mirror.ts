import type { Timer } from '@tipring/runtime';
import type { Tidings } from '../assign/dispatcher.ts';
import type { Ticket } from '../assign/line.ts';
import type { Seat } from '../assign/seat.ts';
import type { Exchange } from '../call/exchange.ts';
import type { ClusterHooks } from '../call/persistence-hooks.ts';
import type { Request } from '../call/request.ts';
import { portable } from '../call/saved.ts';
import type { AgentCall } from '../snapshot.ts';
import type { Peers } from './peers.ts';
import type { Replica } from './replica.ts';

/** The row `ticket/ID`. */
export interface ShownTicket extends Pick<Request, 'caller' | 'kind' | 'since'> {
  readonly ticket: Ticket;
}

/** The row `work/AGENT`. To own it is to have the agent, and a node rings no one whose row it does not own. */
export interface ShownWork {
  readonly work: Seat['work'];
  readonly call: AgentCall | undefined;
}

/** For how long agents stand idle for a caller whose node does not offer them. It is time enough for an adoption. */
const PATIENCE_MS = 5000;
/** For how long, without the store, an agent is believed to be busy on another node. */
const MEMORY_MS = 60_000;

/** Shows the other nodes this one's tickets and busy agents, and tells the dispatcher of theirs. */
export class Mirror implements ClusterHooks {
  readonly #exchange: Exchange;
  readonly #localCallOf: (agent: string) => AgentCall | undefined;
  readonly #replica: Replica;
  readonly #peers: Peers;
  readonly #relearn: (keys: Iterable<string>) => void;
  /** The keys of the rows that are shown. */
  readonly #shown = new Set<string>();
  readonly #tickets = new Map<string, ShownTicket>();
  readonly #work = new Map<string, ShownWork & { readonly node: string }>();
  /** By agent, the keys of the rows `busy/NODE/AGENT`, which say that they have a call that no queue gave them. */
  readonly #busy = new Map<string, Set<string>>();
  #patience: { readonly ticket: string; readonly timer: Timer } | undefined;
  #forgetting: Timer | undefined;
  #hasForgotten = false;

  constructor(
    exchange: Exchange,
    localCallOf: (agent: string) => AgentCall | undefined,
    replica: Replica,
    peers: Peers,
    relearn: (keys: Iterable<string>) => void,
  ) {
    this.#exchange = exchange;
    this.#localCallOf = localCallOf;
    this.#replica = replica;
    this.#peers = peers;
    this.#relearn = relearn;
  }

  get isCutOff(): boolean {
    return this.#replica.isAway;
  }

  holderOf(ticket: string): ShownTicket | undefined {
    return this.#tickets.get(ticket);
  }

  callOf(agent: string): AgentCall | undefined {
    return this.#work.get(agent)?.call;
  }

  /** The other node that has the agent, unless this one has. */
  nodeOf(agent: string): string | undefined {
    return this.#shown.has(`work/${agent}`) ? undefined : this.#work.get(agent)?.node;
  }

  /** Resolves when the agent is this node's, or the dispatcher has heard that they are another's. */
  claim(agent: string): Promise<void> {
    return new Promise((resolve) => this.#replica.confirm(`work/${agent}`, resolve));
  }

  showTicket(id: string): void {
    const { requests, dispatcher } = this.#exchange;
    const [request, ticket] = [requests.get(id), dispatcher.ticket(id)];
    const shown = request && ticket && { ticket, caller: request.caller, kind: request.kind, since: request.since };
    // If another node has the row, it is the one from which the caller has come.
    this.#show(`ticket/${id}`, shown && (() => ({ ...shown, caller: portable(shown.caller) })), true);
  }

  /** `from` is the node whose work with the agent goes on here. */
  showAgent(agent: string, from?: string): void {
    const { work, hasOtherCall } = this.#exchange.dispatcher.seat(agent) ?? {};
    const key = `work/${agent}`;
    const save = (): ShownWork => {
      const call = this.#localCallOf(agent);
      return { work, call: call && { ...call, caller: portable(call.caller) } };
    };
    this.#show(key, work && save, from !== undefined && from === this.#replica.rows.get(key)?.owner);
    this.#show(`busy/${this.#replica.node}/${agent}`, hasOtherCall ? () => true : undefined, false);
  }

  /** `leave` takes the ticket out of the dispatcher, where it then comes back as another node's. */
  leaveTicket(id: string, leave: () => void): void {
    this.#leave(`ticket/${id}`);
    leave();
    this.#relearn([`ticket/${id}`]);
  }

  /** The dispatcher must release the agent next. */
  leaveWork(agent: string): void {
    this.#leave(`work/${agent}`);
  }

  learn(kind: string, name: string, key: string, { seats, tickets }: Tidings): void {
    const node = this.#replica.foreign(key)?.owner;
    const isKnown = node !== undefined && !this.#hasForgotten;
    if (kind === 'ticket') {
      const shown = isKnown && !this.isCutOff ? this.#replica.read<ShownTicket>(key) : undefined;
      // A dead node's offers have lapsed.
      const lapse = node !== undefined && this.#peers.isDead(node) && { ringing: [], isDirect: false };
      put(this.#tickets, name, shown);
      tickets.set(name, shown && { ...shown.ticket, ...lapse, node });
    } else if (kind === 'work') {
      const shown = isKnown ? this.#replica.read<ShownWork>(key) : undefined;
      put(this.#work, name, isKnown && shown ? { ...shown, node } : undefined);
      if (shown || !this.#shown.has(key) || this.#exchange.dispatcher.seat(name)?.workElsewhere)
        seats.set(name, { ...seats.get(name), workElsewhere: shown?.work });
    } else if (kind === 'busy') {
      const agent = name.slice(name.indexOf('/') + 1);
      const keys = this.#busy.get(agent) ?? new Set();
      keys[isKnown ? 'add' : 'delete'](key);
      put(this.#busy, agent, keys.size > 0 ? keys : undefined);
      seats.set(agent, { ...seats.get(agent), hasCallElsewhere: keys.size > 0 });
    }
  }

  /** A node that is stuck, or is set up otherwise than this one, must not hold up everyone's callers. */
  onStep(): void {
    const { id, node } = this.#exchange.dispatcher.awaited ?? {};
    if (id === this.#patience?.ticket) return;
    this.#patience?.timer.cancel();
    this.#patience = undefined;
    if (id === undefined || node === undefined) return;
    const overlook = (): void => this.#exchange.step((dispatcher) => dispatcher.overlook(node));
    this.#patience = { ticket: id, timer: this.#exchange.after(PATIENCE_MS, overlook) };
  }

  onAway(): void {
    this.#forgetting ??= this.#exchange.after(MEMORY_MS, () => {
      this.#hasForgotten = true;
      this.#relearn(this.#replica.rows.keys());
    });
    this.#relearn(this.#replica.rows.keys());
  }

  /** The store has answered. Gives whether it had been away. */
  onReached(): boolean {
    const wasAway = this.#forgetting !== undefined;
    this.#forgetting?.cancel();
    this.#forgetting = undefined;
    this.#hasForgotten = false;
    return wasAway;
  }

  #show(key: string, save: (() => unknown) | undefined, isSeized: boolean): void {
    if (!save) return void (this.#shown.delete(key) && this.#replica.delete(key));
    if (isSeized && !this.#shown.has(key)) this.#replica.seize(key, { save });
    else this.#replica.hold(key, { save });
    this.#shown.add(key);
  }

  #leave(key: string): void {
    this.#shown.delete(key);
    this.#replica.leave(key);
  }
}

function put<Value>(map: Map<string, Value>, key: string, value: Value | undefined): void {
  if (value === undefined) map.delete(key);
  else map.set(key, value);
}
