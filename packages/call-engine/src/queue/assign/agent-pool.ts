import type { AgentStatus } from './agent-status.ts';
import { choose, type QueueStrategy } from './strategy.ts';
import type { Ticket, WaitingList } from './waiting-list.ts';

export interface QueueRule {
  readonly name: string;
  readonly skills: readonly string[];
  /** A built-in strategy, or a function that returns the names of the agents to ring. */
  readonly strategy:
    | Extract<QueueStrategy, string>
    | ((free: readonly AgentStatus[], ticket: Ticket) => readonly string[]);
}

/** One queue's rule, waiting list and agents. The dispatcher keeps the sets up to date as agents change. */
export interface AgentPool {
  readonly rule: QueueRule;
  readonly waitingList: WaitingList;
  /** The agents who can be rung now, with the longest idle first. */
  readonly free: Set<AgentStatus>;
  readonly onDuty: Set<AgentStatus>;
  lastRung: string;
}

/** How many callers a user's strategy may leave waiting before those behind them wait too. */
const LOOKAHEAD = 32;

/** Returns the agents that the queue's strategy would ring for the ticket. */
export function chooseFrom({ rule: { strategy }, free, lastRung }: AgentPool, ticket: Ticket): AgentStatus[] {
  if (typeof strategy === 'string') return choose(strategy, free, lastRung);
  const names = new Set(strategy([...free], ticket));
  return [...free].filter(({ name }) => names.has(name));
}

export function hasDeclinedAll(ticket: Ticket, { free }: AgentPool): boolean {
  const declined = new Set(ticket.declined);
  return declined.size >= free.size && [...free].every(({ name }) => declined.has(name));
}

export function haveCommonAgents(pool: AgentPool, other: AgentPool): boolean {
  return [...pool.free].some((status) => other.free.has(status));
}

/**
 * Finds the first ticket that can be offered. The search is short: it skips at most one ticket for each ringing agent,
 * `LOOKAHEAD` declined tickets, and the tickets of a node that is stuck.
 */
export function nextOf({ rule, waitingList }: AgentPool, passedOver: ReadonlySet<Ticket>): Ticket | undefined {
  let passed = 0;
  for (const ticket of waitingList) {
    if (ticket.isOverlooked) continue;
    if (passedOver.has(ticket)) {
      if (++passed === LOOKAHEAD) return undefined;
      // Under ring-all, an agent who becomes free joins those who are ringing.
    } else if (ticket.ringing.length === 0 || (rule.strategy === 'ring-all' && !ticket.isDirect)) return ticket;
  }
  return undefined;
}
