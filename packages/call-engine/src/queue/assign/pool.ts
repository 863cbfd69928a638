import type { Line, Ticket } from './line.ts';
import type { Seat } from './seat.ts';
import { choose, type QueueStrategy } from './strategy.ts';

export interface QueueRule {
  readonly name: string;
  readonly skills: readonly string[];
  /** A function gives the names of those to ring. */
  readonly strategy: Extract<QueueStrategy, string> | ((free: readonly Seat[], ticket: Ticket) => readonly string[]);
}

/** A queue's rule, with indexes that follow from the seats and the tickets. */
export interface Pool {
  readonly rule: QueueRule;
  readonly line: Line;
  /** The longest idle first. */
  readonly free: Set<Seat>;
  readonly onDuty: Set<Seat>;
  lastRung: string;
}

/** How many callers a user's strategy may leave waiting before those behind them wait too. */
const LOOKAHEAD = 32;

/** Whom its strategy rings for the ticket. */
export function chooseFrom({ rule: { strategy }, free, lastRung }: Pool, ticket: Ticket): Seat[] {
  if (typeof strategy === 'string') return choose(strategy, free, lastRung);
  const names = new Set(strategy([...free], ticket));
  return [...free].filter(({ name }) => names.has(name));
}

export function hasDeclinedAll(ticket: Ticket, { free }: Pool): boolean {
  const declined = new Set(ticket.declined);
  return declined.size >= free.size && [...free].every(({ name }) => declined.has(name));
}

export function shareAgents(pool: Pool, other: Pool): boolean {
  return [...pool.free].some((seat) => other.free.has(seat));
}

/** It steps over at most one ticket for each agent who is ringing, the lookahead, and those of a node that is stuck. */
export function nextOf({ rule, line }: Pool, passedOver: ReadonlySet<Ticket>): Ticket | undefined {
  let passed = 0;
  for (const ticket of line) {
    if (ticket.isOverlooked) continue;
    if (passedOver.has(ticket)) {
      if (++passed === LOOKAHEAD) return undefined;
      // Under ring-all, an agent who becomes free joins those who are ringing.
    } else if (ticket.ringing.length === 0 || (rule.strategy === 'ring-all' && !ticket.isDirect)) return ticket;
  }
  return undefined;
}
