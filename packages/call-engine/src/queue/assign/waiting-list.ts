export const MAX_PRIORITY = 9;

/** A place in a queue, as plain data. Other nodes read it from the store, so its keys must not change. */
export interface Ticket {
  readonly id: string;
  readonly queue: string;
  readonly priority: number;
  /** Whether the caller has had their turn once already, and so goes ahead of others of the same priority. */
  readonly isReturning: boolean;
  /** Whether it is ringing an agent who was asked for by name. */
  isDirect: boolean;
  /** Whether the ticket goes on to wait for any agent if the named one does not answer. */
  staysInLine: boolean;
  /** The order of arrival, across all queues and nodes. */
  readonly order: number;
  /** The agents whose phones ring for it. */
  ringing: string[];
  /** The agents who were free when a user's strategy last chose no one for this ticket. */
  declined?: readonly string[] | undefined;
  /** In a cluster, the other node that has the caller. Only that node may offer the ticket. */
  node?: string | undefined;
  /** Set when that node has failed to offer the ticket in time, so that no one waits behind it. */
  isOverlooked?: boolean | undefined;
}

interface Link {
  readonly ticket: Ticket;
  previous: Link | undefined;
  next: Link | undefined;
  position: number;
}

/**
 * The tickets of one rank, in order of arrival. It is a linked list because a `Map` that is emptied from its front is
 * slow to iterate.
 */
interface Lane {
  first?: Link | undefined;
  last?: Link | undefined;
  size: number;
}

/** How stale a position may be. Renumbering the whole list at each departure would be too slow for a long queue. */
const POSITION_AGE_MS = 1000;

/** Combines priority and `isReturning` into one number. Rank 0 is served first. */
function rankOf({ priority, isReturning }: Ticket): number {
  return 2 * (MAX_PRIORITY - priority) + (isReturning ? 0 : 1);
}

export function goesBefore(a: Ticket, b: Ticket): boolean {
  return (rankOf(a) - rankOf(b) || a.order - b.order || (a.id < b.id ? -1 : 1)) < 0;
}

/** An index of one queue's tickets, in the order that they are served. Joining at an end and leaving take constant time. */
export class WaitingList implements Iterable<Ticket> {
  readonly #lanes: Lane[] = Array.from({ length: 2 * (MAX_PRIORITY + 1) }, () => ({ size: 0 }));
  readonly #links = new Map<string, Link>();
  #numberedAt = Number.NEGATIVE_INFINITY;

  get size(): number {
    return this.#links.size;
  }

  add(ticket: Ticket): void {
    const lane = this.#laneOf(ticket);
    let ahead = this.#lanes.slice(0, rankOf(ticket) + 1).reduce((sum, { size }) => sum + size, 0);
    let previous = lane.last;
    // A ticket from another node, or from before a restart, may belong ahead of those that are here.
    for (; previous && goesBefore(ticket, previous.ticket); previous = previous.previous) ahead--;
    const next = previous ? previous.next : lane.first;
    const link = { ticket, previous, next, position: ahead + 1 };
    if (previous) previous.next = link;
    else lane.first = link;
    if (next) next.previous = link;
    else lane.last = link;
    lane.size++;
    this.#links.set(ticket.id, link);
  }

  delete(ticket: Ticket): void {
    const link = this.#links.get(ticket.id);
    if (!link) return;
    const lane = this.#laneOf(ticket);
    if (link.previous) link.previous.next = link.next;
    else lane.first = link.next;
    if (link.next) link.next.previous = link.previous;
    else lane.last = link.previous;
    lane.size--;
    this.#links.delete(ticket.id);
  }

  /** The ticket's position in the queue, counted from 1. It is at most a second out of date. */
  positionOf(id: string, now: number): number | undefined {
    if (now - this.#numberedAt >= POSITION_AGE_MS) {
      this.#numberedAt = now;
      let position = 0;
      for (const link of this.#walk()) link.position = ++position;
    }
    return this.#links.get(id)?.position;
  }

  /** The earliest ticket of each rank. */
  get heads(): Ticket[] {
    return this.#lanes.flatMap(({ first }) => first?.ticket ?? []);
  }

  *[Symbol.iterator](): Iterator<Ticket> {
    for (const { ticket } of this.#walk()) yield ticket;
  }

  *#walk(): Generator<Link> {
    for (const lane of this.#lanes) for (let link = lane.first; link; link = link.next) yield link;
  }

  #laneOf(ticket: Ticket): Lane {
    const lane = this.#lanes[rankOf(ticket)];
    if (!lane) throw new RangeError(`There is no priority ${ticket.priority}`);
    return lane;
  }
}
