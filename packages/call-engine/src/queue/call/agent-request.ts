import type { Call, Target } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { QueueCaller, WaitingCaller } from '../snapshot.ts';

/** Whoever holds a ticket. */
export interface AgentRequest {
  readonly caller: QueueCaller;
  readonly kind: WaitingCaller['kind'];
  readonly queue: QueueSettings;
  readonly since: number;
  /** The call that agents are rung for, unless another process had it; and what their phones show. */
  readonly parent: Call | undefined;
  readonly from: Target['from'];
  /** The agent who transferred the caller, or who is consulting. */
  readonly sentBy?: string | undefined;
  /** An agent has answered on `leg`, and the ticket has left the queue. */
  onAnswer(agent: string, leg: Call): void;
  /** An agent has stopped ringing, and the ticket stays. */
  onMiss?(): void;
  /** The manager is stopping, and will ring no one for it. */
  onStopping?(): void;
  /** Its queue is gone, the one agent that it was for has not answered, or the manager has stopped. */
  onDropped(): void;
}
