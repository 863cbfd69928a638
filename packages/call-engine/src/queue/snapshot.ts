import type { AgentState } from './assign/agent-status.ts';
import type { AgentFigures, QueueFigures } from './figures/counters.ts';

// Everything here is plain JSON. Times are milliseconds since 1970.

/** Someone who has been put in a queue. */
export interface QueueCaller {
  /** The id of their `Call`. It stays through transfers and a callback. */
  readonly id: string;
  /** As the caller's phone gave them, unproven. */
  readonly number: string | undefined;
  readonly name: string | undefined;
  readonly priority: number;
  readonly arrivedAt: number;
  /** The call's `data`. */
  readonly data: Record<string, unknown>;
}

/** A place in a queue. */
export interface WaitingCaller {
  readonly caller: QueueCaller;
  /** A `consultation` is an agent who wants a word about the caller. */
  readonly kind: 'caller' | 'callback' | 'consultation';
  readonly since: number;
  /** The agents who are being rung. */
  readonly ringing: readonly string[];
}

/** A queue at one moment. */
export interface QueueSnapshot {
  readonly name: string;
  readonly isOpen: boolean;
  readonly waiting: number;
  /** When the one who has waited longest began to. */
  readonly waitingSince: number | undefined;
  /** The first 100, in the order that they will be served. */
  readonly callers: readonly WaitingCaller[];
  /** Its agents who are neither offline nor paused, and those of them who could be rung now. */
  readonly agentsOnDuty: number;
  readonly agentsFree: number;
  readonly figures: QueueFigures;
}

/** `listen`: no one hears the supervisor. `whisper`: the agent does. `barge`: everyone does. */
export type SupervisionMode = 'listen' | 'whisper' | 'barge';

/** How an agent's part in a call ended. */
export type AgentCallEnding =
  | 'hangup'
  | 'transferred'
  /** The agent's phone failed, and the caller or the callback went back to the front of the queue. */
  | 'requeued'
  /** The process died, or the phone of a colleague who was being consulted failed. */
  | 'interrupted'
  /** The last three are callbacks that did not reach the caller. A `cancelled` one was given up while it rang. */
  | 'busy'
  | 'unanswered'
  | 'cancelled';

/** The queue call that an agent is ringing for, is on, or is wrapping up. */
export interface AgentCall {
  /** Identifies this agent's part in the call, from their answer until `callHandled`. */
  readonly id: string | undefined;
  readonly caller: QueueCaller;
  readonly queue: string;
  readonly kind: WaitingCaller['kind'];
  /** The agent who transferred the caller, or who is consulting this one. */
  readonly sentBy: string | undefined;
  /** The agent has answered for a callback, and the caller has not answered yet. */
  readonly isDialling: boolean;
  readonly isHeld: boolean;
  /** Whom this agent is consulting. `agent` is who has answered, if anyone has. */
  readonly consultation: { readonly target: string; readonly agent: string | undefined } | undefined;
  /** A consultation that the colleague declined or left. It stays until the agent resumes, or consults again. */
  readonly endedConsultation: AgentCall['consultation'];
  readonly supervisors: readonly { readonly name: string; readonly mode: SupervisionMode }[];
  readonly note: string | undefined;
  /** These two are set during the wrap-up. */
  readonly ending: AgentCallEnding | undefined;
  readonly wrapUpEndsAt: number | undefined;
}

/** An agent at one moment. */
export interface AgentSnapshot {
  readonly name: string;
  readonly state: AgentState;
  /** When that state began. */
  readonly since: number;
  /** What they have asked to be, which takes effect when a call is over and a phone is registered. */
  readonly requestedState: 'available' | 'paused' | 'offline';
  /** `missed-calls`, or the reason given to `setAgentState`. */
  readonly pauseReason: string | undefined;
  readonly isRegistered: boolean;
  readonly skills: readonly string[];
  readonly queues: readonly string[];
  readonly call: AgentCall | undefined;
  readonly figures: AgentFigures;
}

/** All that a wallboard shows. */
export interface CallCenterSnapshot {
  readonly at: number;
  readonly queues: readonly QueueSnapshot[];
  readonly agents: readonly AgentSnapshot[];
  /** Of all queues together. */
  readonly figures: QueueFigures;
  /** When all figures were last at zero. */
  readonly figuresSince: number;
}
