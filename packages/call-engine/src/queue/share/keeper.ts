import { randomUUID } from 'node:crypto';
import type { Tidings } from '../assign/dispatcher.ts';
import type { Board } from '../board.ts';
import type { Exchange } from '../call/exchange.ts';
import type { ActiveWork } from '../call/handling.ts';
import type { PersistenceHooks } from '../call/persistence-hooks.ts';
import { type ResumeContext, resumeCall } from '../call/resume.ts';
import { EmbeddedQueueStore } from './embedded-store.ts';
import { Heir } from './heir.ts';
import { Mirror } from './mirror.ts';
import type { Peers } from './peers.ts';
import { Replica } from './replica.ts';
import { Roster } from './roster.ts';
import { kindOf } from './store.ts';
import { Totals } from './totals.ts';

/**
 * Keeps the call center in a store, for the next run and for other nodes. To the store each run is a node, so a restart
 * on one machine is a cluster in which all the others are dead.
 */
export class Keeper implements PersistenceHooks {
  readonly replica: Replica;
  readonly totals: Totals;
  /** In a cluster. */
  readonly mirror: Mirror | undefined;
  readonly #exchange: Exchange;
  readonly #resumeContext: ResumeContext;
  readonly #roster: Roster;
  readonly #heir: Heir;
  #hasRead = false;

  constructor(exchange: Exchange, active: ActiveWork, board: Board, peers: Peers | undefined) {
    const { clock, recovery } = exchange.manager;
    const { store = new EmbeddedQueueStore(recovery), node = randomUUID() } = peers ?? {};
    this.#exchange = exchange;
    this.replica = new Replica(store, node, clock, {
      onUpdate: (keys) => this.#onUpdate(keys),
      onAway: () => this.mirror?.onAway(),
    });
    this.totals = new Totals(exchange, this.replica);
    this.mirror =
      peers &&
      new Mirror(
        exchange,
        (agent) => board.callOf(agent),
        this.replica,
        peers,
        (keys) => this.learn(keys),
      );
    this.#roster = new Roster(exchange, board, this.replica);
    this.#resumeContext = {
      exchange,
      active,
      replica: this.replica,
      seat: (agent, work, from) => this.#seat(agent, work, from),
    };
    this.#heir = new Heir(this.#resumeContext, this.totals, peers, (keys) => this.learn(keys));
  }

  /** No one is rung until all calls are back, since until then it is not known who is free or who is first. */
  async open(): Promise<void> {
    const exchange = this.#exchange;
    const { manager } = exchange;
    exchange.dispatcher.suspend();
    this.onConfigured();
    manager.on('callRecovered', (call) => resumeCall(this.#resumeContext, call));
    await this.replica.open();
    Promise.resolve(manager.recovery?.loaded)
      .then(() => this.#heir.start())
      .catch((error) => manager.report(error))
      .finally(() => exchange.step((dispatcher) => dispatcher.proceed(this.#roster.onLoaded())));
  }

  onConfigured(): void {
    this.learn(this.#roster.onConfigured());
  }

  onAgentChanged(agent: string): void {
    this.#roster.onAgentChanged(agent);
    this.mirror?.showAgent(agent);
  }

  onTicketChanged(id: string): void {
    const queue = this.#exchange.dispatcher.ticket(id)?.queue;
    if (queue !== undefined) this.#roster.onRung(queue);
    this.mirror?.showTicket(id);
  }

  /** Gives the agent's seat to work that the node `from` had begun. False if they have other work here. */
  #seat(agent: string, work: 'on-call' | 'wrap-up', from: string): boolean {
    const exchange = this.#exchange;
    const { handlings, wrapUps } = this.#resumeContext.active;
    if (handlings.has(agent) || (work === 'wrap-up' && wrapUps.has(agent))) return false;
    exchange.step((dispatcher) => {
      wrapUps.get(agent)?.finish();
      dispatcher.resume(agent, work);
      this.mirror?.showAgent(agent, from);
    });
    this.learn([`work/${agent}`]);
    return true;
  }

  /** The opposite. The agent stays busy, for whoever has taken the work. */
  unseat(agent: string): void {
    this.#exchange.step((dispatcher) => {
      this.mirror?.leaveWork(agent);
      this.learn([`work/${agent}`]);
      dispatcher.release(agent);
    });
  }

  /** Brings the dispatcher and the ledger into line with these rows, in one step. */
  learn(keys: Iterable<string>): void {
    const tidings: Tidings = { seats: new Map(), tickets: new Map(), lastRung: new Map() };
    for (const key of keys) {
      const kind = kindOf(key);
      const name = key.slice(kind.length + 1);
      try {
        this.#roster.learn(kind, name, tidings);
        this.mirror?.learn(kind, name, key, tidings);
        this.totals.learn(kind, key, this.#hasRead);
      } catch (error) {
        this.#exchange.manager.report(new Error(`The queues' stored row ${key} cannot be read`, { cause: error }));
      }
    }
    if (Object.values(tidings).some(({ size }) => size > 0))
      this.#exchange.step((dispatcher) => dispatcher.learn(tidings));
  }

  close(): void {
    this.replica.close();
  }

  #onUpdate(keys: ReadonlySet<string>): void {
    this.learn(this.mirror?.onReached() ? new Set([...keys, ...this.replica.rows.keys()]) : keys);
    this.#hasRead = true;
  }
}
