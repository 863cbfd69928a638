import { goesBefore, Line, type Ticket } from './line.ts';
import { chooseFrom, hasDeclinedAll, nextOf, type Pool, type QueueRule, shareAgents } from './pool.ts';
import { canBeAskedFor, isFree, isOnDuty, newSeat, type Seat } from './seat.ts';

export type Member = Pick<Seat, 'name' | 'skills' | 'wish' | 'isRegistered' | 'hasOtherCall'>;

/** What is to be done about a step of the dispatcher's. */
export type Effect =
  | { readonly type: 'ring'; readonly agent: string; readonly ticket: string }
  | { readonly type: 'withdraw'; readonly agent: string; readonly ticket: string; readonly isTaken: boolean }
  | { readonly type: 'dropped'; readonly ticket: string }
  | { readonly type: 'revised'; readonly ticket: string }
  | { readonly type: 'changed'; readonly agent: string };

/** What has happened on other nodes, or before a restart. */
export interface Tidings {
  readonly seats: Map<string, Partial<Seat>>;
  /** Undefined for one that has left. */
  readonly tickets: Map<string, Ticket | undefined>;
  /** By queue. */
  readonly lastRung: Map<string, string>;
}

/**
 * Who waits, who is free, and who is offered whom. Its state is seats and tickets, which are plain data; it knows of no
 * call and no clock. Each method is one atomic step, and what should follow from it is left for `takeEffects`.
 *
 * In a cluster each node has one. It sees every ticket, but offers only its own node's, and each only when its turn has come.
 */
export class Dispatcher {
  readonly #seats = new Map<string, Seat>();
  readonly #tickets = new Map<string, Ticket>();
  #pools = new Map<string, Pool>();
  #poolsOf = new Map<Seat, Pool[]>();
  readonly #effects: Effect[] = [];
  #counter = 0;
  #isSuspended = false;
  #awaited: Ticket | undefined;

  /** The foremost ticket of another node that could be offered now, and that those here are waiting behind. */
  get awaited(): Ticket | undefined {
    return this.#awaited;
  }

  seat(name: string): Readonly<Seat> | undefined {
    return this.#seats.get(name);
  }

  ticket(id: string): Ticket | undefined {
    return this.#tickets.get(id);
  }

  line(queue: string): Line | undefined {
    return this.#pools.get(queue)?.line;
  }

  staffOf(queue: string): { onDuty: number; free: number } {
    const pool = this.#pools.get(queue);
    return { onDuty: pool?.onDuty.size ?? 0, free: pool?.free.size ?? 0 };
  }

  queuesOf(name: string): string[] {
    const seat = this.#seats.get(name);
    return ((seat && this.#poolsOf.get(seat)) ?? []).map(({ rule }) => rule.name);
  }

  lastRungBy(queue: string): string | undefined {
    return this.#pools.get(queue)?.lastRung;
  }

  takeEffects(): Effect[] {
    return this.#effects.splice(0);
  }

  /** The tickets of a queue that is gone are dropped. An agent who is gone keeps their seat until their work is done. */
  configure(rules: readonly QueueRule[], agents: readonly Member[]): void {
    const before = this.#pools;
    const members = new Set(this.#poolsOf.keys());
    this.#pools = new Map();
    for (const rule of rules) {
      const { line = new Line(), lastRung = '' } = before.get(rule.name) ?? {};
      this.#pools.set(rule.name, { rule, line, lastRung, free: new Set(), onDuty: new Set() });
    }
    for (const ticket of this.#tickets.values())
      if (ticket.node && !before.has(ticket.queue)) this.line(ticket.queue)?.add(ticket);
    this.#poolsOf = new Map();
    for (const { name, skills, wish, isRegistered, hasOtherCall } of agents) {
      const seat = this.#seats.get(name) ?? newSeat(name, wish);
      if (!members.has(seat)) Object.assign(seat, { wish, isRegistered, hasOtherCall, idleOrder: ++this.#counter });
      seat.skills = skills;
      this.#seats.set(name, seat);
      const served = [...this.#pools.values()].filter(({ rule }) => rule.skills.every((each) => skills.includes(each)));
      this.#poolsOf.set(seat, served);
    }
    for (const seat of [...this.#seats.values()].sort((a, b) => a.idleOrder - b.idleOrder))
      this.#change(seat, this.#poolsOf.has(seat) ? {} : { wish: 'offline' });
    for (const [name, { line }] of before)
      if (!this.#pools.has(name)) for (const ticket of [...line]) if (!ticket.node) this.#drop(ticket, false);
    this.#assign();
  }

  update(name: string, changes: Partial<Pick<Seat, 'wish' | 'pauseReason' | 'isRegistered' | 'hasOtherCall'>>): void {
    const seat = this.#seats.get(name);
    if (!seat) return;
    this.#change(seat, changes.wish ? { ...changes, missedInARow: 0 } : changes);
    this.#assign();
  }

  /** With `agent`, it is offered first to that one if they are free, whatever their skills and whoever else waits. */
  join(given: Omit<Ticket, 'isDirect' | 'order' | 'ringing'> & { order?: number }, agent?: string): void {
    const seat = agent === undefined ? undefined : this.#seats.get(agent);
    const isDirect = seat !== undefined && canBeAskedFor(seat);
    const ticket = this.#put({ ...given, isDirect, order: given.order ?? ++this.#counter, ringing: [] });
    if (isDirect) this.#offer(ticket, seat);
    this.#assign();
  }

  keepInLine(id: string): void {
    const ticket = this.#tickets.get(id);
    if (ticket) ticket.staysInLine = this.#pools.has(ticket.queue);
  }

  leave(id: string): void {
    const ticket = this.#tickets.get(id);
    if (ticket) this.#drop(ticket, false);
    this.#assign();
  }

  /** False if the offer no longer stands. */
  answer(name: string, id: string): boolean {
    const seat = this.#seats.get(name);
    const ticket = this.#tickets.get(id);
    if (!ticket || seat?.ticket !== id) return false;
    this.#endOffer(seat);
    this.#change(seat, { work: 'on-call', missedInARow: 0, callsTaken: seat.callsTaken + 1 });
    this.#drop(ticket, true);
    this.#assign();
    return true;
  }

  /** The ticket keeps its place. Without `maxMissed`, it was not the agent's fault. False if the offer no longer stands. */
  miss(name: string, id: string, maxMissed?: number): boolean {
    const seat = this.#seats.get(name);
    if (seat?.ticket !== id) return false;
    this.#endOffer(seat);
    const missedInARow = seat.missedInARow + (maxMissed === undefined ? 0 : 1);
    const isAway = maxMissed !== undefined && missedInARow >= maxMissed;
    this.#change(seat, {
      work: 'resting',
      missedInARow,
      ...(isAway && { wish: 'paused', pauseReason: 'missed-calls' }),
    });
    this.#assign();
    return true;
  }

  /** Ends an agent's call, wrap-up or rest. */
  release(name: string, next?: 'wrap-up'): void {
    const seat = this.#seats.get(name);
    if (!seat || seat.work === 'ringing') return;
    this.#change(seat, { work: next });
    this.#assign();
  }

  /** For work that an agent had on another node, or before a restart. It ends any offer to them. */
  resume(name: string, work: 'on-call' | 'wrap-up'): void {
    const seat = this.#seats.get(name);
    if (!seat) return;
    this.#withdraw(seat);
    this.#change(seat, { work, workElsewhere: undefined });
    this.#assign();
  }

  learn({ seats, tickets, lastRung }: Tidings): void {
    const arrivals: Ticket[] = [];
    for (const [id, ticket] of tickets) {
      const known = this.#tickets.get(id);
      if (known && !known.node) continue;
      if (ticket) arrivals.push(ticket);
      else if (known) this.#remove(known);
    }
    for (const ticket of arrivals.sort((a, b) => a.order - b.order)) this.#put(ticket);
    for (const [name, changes] of seats) {
      const seat = this.#seats.get(name);
      if (seat) this.#change(seat, changes);
    }
    for (const [queue, name] of lastRung) Object.assign(this.#pools.get(queue) ?? {}, { lastRung: name });
    this.#assign();
  }

  /** No one waits any longer behind that node's tickets, until there is news of them. */
  overlook(node: string): void {
    for (const ticket of this.#tickets.values()) if (ticket.node === node) ticket.isOverlooked = true;
    this.#assign();
  }

  /** Nothing is offered until `proceed`. Gives whether that was so already. */
  suspend(): boolean {
    const wasSuspended = this.#isSuspended;
    this.#isSuspended = true;
    return wasSuspended;
  }

  /** `idle` has the agents who have been so longest first. */
  proceed(idle: readonly string[]): void {
    for (const seat of idle.flatMap((name) => this.#seats.get(name) ?? [])) {
      seat.idleOrder = ++this.#counter;
      for (const { free } of this.#poolsOf.get(seat) ?? []) if (free.delete(seat)) free.add(seat);
    }
    this.#isSuspended = false;
    this.#assign();
  }

  /** One that is known already stays where it is. */
  #put(ticket: Ticket): Ticket {
    const known = this.#tickets.get(ticket.id);
    if (known) return Object.assign(known, { node: undefined, declined: undefined, isOverlooked: false }, ticket);
    this.#tickets.set(ticket.id, ticket);
    this.line(ticket.queue)?.add(ticket);
    return ticket;
  }

  #remove(ticket: Ticket): boolean {
    this.line(ticket.queue)?.delete(ticket);
    return this.#tickets.delete(ticket.id);
  }

  #withdraw(seat: Seat): void {
    if (seat.ticket === undefined) return;
    this.#effects.push({ type: 'withdraw', agent: seat.name, ticket: seat.ticket, isTaken: false });
    this.#endOffer(seat);
  }

  #change(seat: Seat, changes: Partial<Seat>): void {
    const wasFree = isFree(seat);
    Object.assign(seat, changes);
    // A call elsewhere may be this very offer, on its way through the node that has the phone.
    if (!isOnDuty(seat) || seat.hasOtherCall || seat.workElsewhere) this.#withdraw(seat);
    if (!wasFree && isFree(seat)) seat.idleOrder = ++this.#counter;
    const pools = this.#poolsOf.get(seat);
    for (const { free, onDuty } of pools ?? []) {
      free[isFree(seat) ? 'add' : 'delete'](seat);
      onDuty[isOnDuty(seat) ? 'add' : 'delete'](seat);
    }
    if (!pools && !seat.work) this.#seats.delete(seat.name);
    this.#effects.push({ type: 'changed', agent: seat.name });
  }

  #offer(ticket: Ticket, seat: Seat): void {
    ticket.ringing.push(seat.name);
    this.#effects.push({ type: 'ring', agent: seat.name, ticket: ticket.id });
    this.#change(seat, { work: 'ringing', ticket: ticket.id });
  }

  #endOffer(seat: Seat): void {
    const ticket = this.#tickets.get(seat.ticket ?? '');
    ticket?.ringing.splice(ticket.ringing.indexOf(seat.name), 1);
    if (ticket) this.#effects.push({ type: 'revised', ticket: ticket.id });
    if (ticket?.isDirect && !ticket.staysInLine) this.#drop(ticket, false);
    else if (ticket) ticket.isDirect = false;
    seat.ticket = undefined;
    seat.work = undefined;
  }

  #drop(ticket: Ticket, isTaken: boolean): void {
    if (!this.#remove(ticket)) return;
    this.#effects.push({ type: 'dropped', ticket: ticket.id });
    for (const name of ticket.ringing) {
      const seat = this.#seats.get(name);
      this.#effects.push({ type: 'withdraw', agent: name, ticket: ticket.id, isTaken });
      if (seat) this.#change(seat, { work: undefined, ticket: undefined });
    }
  }

  /** Offers the foremost ticket that has a free agent, until there is none. */
  #assign(): void {
    const passedOver = new Set<Ticket>();
    /** Those whose free agents another node has the first call on. */
    const held: Pool[] = [];
    this.#awaited = undefined;
    while (!this.#isSuspended) {
      let next: { pool: Pool; ticket: Ticket } | undefined;
      for (const pool of this.#pools.values()) {
        const isOpen = pool.free.size > 0 && pool.line.size > 0 && !held.includes(pool);
        const ticket = isOpen ? nextOf(pool, passedOver) : undefined;
        if (ticket && (!next || goesBefore(ticket, next.ticket))) next = { pool, ticket };
      }
      if (!next) return;
      const { pool, ticket } = next;
      if (ticket.node && hasDeclinedAll(ticket, pool)) passedOver.add(ticket);
      else if (ticket.node || held.some((other) => shareAgents(pool, other))) {
        held.push(pool);
        this.#awaited ??= ticket;
      } else if (!this.#offerToChosen(pool, ticket)) passedOver.add(ticket);
    }
  }

  #offerToChosen(pool: Pool, ticket: Ticket): boolean {
    const seats = chooseFrom(pool, ticket);
    for (const seat of seats) this.#offer(ticket, seat);
    pool.lastRung = seats.at(-1)?.name ?? pool.lastRung;
    if (seats.length > 0) ticket.declined = undefined;
    else if (!hasDeclinedAll(ticket, pool)) {
      ticket.declined = [...pool.free].map(({ name }) => name);
      this.#effects.push({ type: 'revised', ticket: ticket.id });
    }
    return seats.length > 0;
  }
}
