import type { Call, SessionManager, Target } from '@tipring/session-core';
import type { Ticket } from '../assign/waiting-list.ts';
import type { AgentCallEnding, QueueCaller, SupervisionMode, WaitingCaller } from '../snapshot.ts';
import { isOver } from './leg.ts';

// The stored rows from which another process resumes. Their keys are a storage format, and must not change. Calls are
// named by their ids, rows by their keys, and times are milliseconds since 1970.

export type Place = Pick<Ticket, 'id' | 'order' | 'isReturning'>;

export type SavedStage = { readonly queue: string } & (
  | { readonly stage: 'wait'; readonly since: number; readonly place: Place | undefined }
  | { readonly stage: 'talk'; readonly handling: string }
  | { readonly stage: 'voicemail'; readonly path?: string }
  | { readonly stage: 'arrival' | 'callback' }
);

/** The row `visit/…`. */
export type SavedQueuedCall = SavedStage & {
  readonly caller: QueueCaller;
  readonly call: string;
  readonly callbackTo: Target | undefined;
  readonly overflowed: readonly string[];
  readonly answeredIn: string | undefined;
  readonly sentBy?: string | undefined;
};

/** The row `callback/…`. */
export interface SavedCallback {
  readonly caller: QueueCaller;
  readonly queue: string;
  readonly since: number;
  readonly from: Target['from'];
  readonly target: Target;
  readonly attempts: number;
  readonly place?: Place | undefined;
  readonly expiresAt?: number | undefined;
  /** Set between two attempts, while the callback is not in its queue. */
  readonly retryAt?: number | undefined;
}

export interface SavedAgentWork {
  readonly agent: string;
  readonly caller: QueueCaller;
  readonly queue: string;
  readonly kind: WaitingCaller['kind'];
  readonly sentBy?: string | undefined;
  readonly note: string | undefined;
  readonly hasHadCaller: boolean;
}

export interface SavedSupervisor {
  readonly name: string;
  readonly mode: SupervisionMode;
  readonly leg: string;
}

export interface SavedConversation {
  readonly isParked: boolean;
  /** A consultation is stored only once it has been answered. */
  readonly consultation:
    | {
        readonly queue: string;
        readonly agent: string | undefined;
        readonly colleague: string;
        readonly line: string | undefined;
      }
    | undefined;
}

/** The row `handling/…`, while the agent talks. */
export interface SavedAgentCall extends SavedAgentWork {
  readonly talk: Partial<SavedConversation> & {
    readonly leg: string;
    readonly answeredAt: number;
    readonly supervisors: readonly SavedSupervisor[];
  };
}

/** The row `handling/…`, during the wrap-up. */
export interface SavedWrapUp extends SavedAgentWork {
  readonly wrapUp: {
    readonly talkMs: number;
    readonly hungUpAt: number;
    readonly endsAt: number;
    readonly ending?: AgentCallEnding | undefined;
    readonly mos?: number | undefined;
  };
}

/**
 * A call's role in the queues, stored with the call. A caller's role names their row. `aside` is a supervisor's leg, or
 * an agent's second call.
 */
export type Role = { readonly visit: string } | 'agent' | 'aside';

const NOTE = 'queue';
const MAX_DATA_LENGTH = 16_384;

/** The `id` of an agent's part in a call, from the key of its row. */
export function agentCallIdOf(key: string): string {
  return key.slice(key.indexOf('/') + 1);
}

export function roleOf({ recovery }: SessionManager, call: Call): Role | undefined {
  return recovery?.noteOf(call, NOTE) as Role | undefined;
}

export function setRole({ recovery }: SessionManager, call: Call, role: Role | undefined): void {
  if (!isOver(call)) recovery?.note(call, NOTE, role);
}

/** Returns the caller for storing, with empty `data` if that is too long or cannot be written as JSON. */
export function storableCaller(caller: QueueCaller): QueueCaller {
  try {
    if (JSON.stringify(caller.data).length <= MAX_DATA_LENGTH) return caller;
  } catch {}
  return { ...caller, data: {} };
}
