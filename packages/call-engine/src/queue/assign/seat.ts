/** `on-call` includes a call that no queue gave them. */
export type AgentState = 'offline' | 'available' | 'ringing' | 'on-call' | 'wrap-up' | 'paused';

/** An agent, as far as assignment goes. Plain data. */
export interface Seat {
  readonly name: string;
  skills: readonly string[];
  /** What they have asked to be. */
  wish: 'available' | 'paused' | 'offline';
  pauseReason: string | undefined;
  isRegistered: boolean;
  hasOtherCall: boolean;
  /** `resting` follows a missed call. */
  work: 'ringing' | 'on-call' | 'wrap-up' | 'resting' | undefined;
  /** In a cluster, the same two as other nodes have them. */
  hasCallElsewhere: boolean;
  workElsewhere: Seat['work'];
  /** The one ticket that they are offered. */
  ticket: string | undefined;
  missedInARow: number;
  callsTaken: number;
  /** Rises with each agent who becomes free, so the lowest has been idle longest. */
  idleOrder: number;
}

export function newSeat(name: string, wish: Seat['wish']): Seat {
  return {
    name,
    skills: [],
    wish,
    pauseReason: undefined,
    isRegistered: false,
    hasOtherCall: false,
    work: undefined,
    hasCallElsewhere: false,
    workElsewhere: undefined,
    ticket: undefined,
    missedInARow: 0,
    callsTaken: 0,
    idleOrder: 0,
  };
}

export function isOnDuty({ wish, isRegistered }: Seat): boolean {
  return wish === 'available' && isRegistered;
}

export function isFree(seat: Seat): boolean {
  return isOnDuty(seat) && !seat.hasOtherCall && !seat.work && !seat.hasCallElsewhere && !seat.workElsewhere;
}

/** The rest after a missed call keeps the queues away, but not a colleague who asks for this agent by name. */
export function canBeAskedFor(seat: Seat): boolean {
  return isFree(seat.work === 'resting' ? { ...seat, work: undefined } : seat);
}

export function stateOf(seat: Seat): AgentState {
  const work = seat.work ?? seat.workElsewhere;
  if (work && work !== 'resting') return work;
  if (seat.wish === 'offline' || !seat.isRegistered) return 'offline';
  return seat.hasOtherCall || seat.hasCallElsewhere ? 'on-call' : seat.wish;
}
