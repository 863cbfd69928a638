/** `on-call` includes a call that no queue gave them. */
export type AgentState = 'offline' | 'available' | 'ringing' | 'on-call' | 'wrap-up' | 'paused';

/** An agent, as far as assignment goes. Plain data. */
export interface AgentStatus {
  readonly name: string;
  skills: readonly string[];
  /** What they have asked to be. */
  requestedState: 'available' | 'paused' | 'offline';
  pauseReason: string | undefined;
  isRegistered: boolean;
  hasOtherCall: boolean;
  /** `resting` follows a missed call. */
  work: 'ringing' | 'on-call' | 'wrap-up' | 'resting' | undefined;
  /** In a cluster, the same two as other nodes have them. */
  hasCallElsewhere: boolean;
  workElsewhere: AgentStatus['work'];
  /** The one ticket that they are offered. */
  ticket: string | undefined;
  missedInARow: number;
  callsTaken: number;
  /** Rises with each agent who becomes free, so the lowest has been idle longest. */
  idleOrder: number;
}

export function initialStatus(name: string, requestedState: AgentStatus['requestedState']): AgentStatus {
  return {
    name,
    skills: [],
    requestedState,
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

export function isOnDuty({ requestedState, isRegistered }: AgentStatus): boolean {
  return requestedState === 'available' && isRegistered;
}

export function isFree(status: AgentStatus): boolean {
  return isOnDuty(status) && !status.hasOtherCall && !status.work && !status.hasCallElsewhere && !status.workElsewhere;
}

/** The rest after a missed call keeps the queues away, but not a colleague who asks for this agent by name. */
export function canTakeDirectCall(status: AgentStatus): boolean {
  return isFree(status.work === 'resting' ? { ...status, work: undefined } : status);
}

export function stateOf(status: AgentStatus): AgentState {
  const work = status.work ?? status.workElsewhere;
  if (work && work !== 'resting') return work;
  if (status.requestedState === 'offline' || !status.isRegistered) return 'offline';
  return status.hasOtherCall || status.hasCallElsewhere ? 'on-call' : status.requestedState;
}
