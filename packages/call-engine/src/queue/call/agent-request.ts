import type { Call, Target } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { QueueCaller, WaitingCaller } from '../snapshot.ts';

/** Something that waits in a queue for an agent: a caller, a callback or a consultation. */
export interface AgentRequest {
  readonly caller: QueueCaller;
  readonly kind: WaitingCaller['kind'];
  readonly queue: QueueSettings;
  readonly since: number;
  /** The parent of the agents' legs, unless it was in another process. `from` is the caller id on their phones. */
  readonly parent: Call | undefined;
  readonly from: Target['from'];
  /** The agent who transferred the caller, or who is consulting. */
  readonly sentBy?: string | undefined;
  /** An agent has answered on `leg`, and the ticket has left the queue. */
  onAnswer(agent: string, leg: Call): void;
  /** An agent's phone has stopped ringing unanswered, and the ticket is still in the queue. */
  onMiss?(): void;
  /** The manager is stopping, so no agent can be rung for this request. */
  onStopping?(): void;
  /** The ticket is gone: its queue was removed, its one named agent did not answer, or the manager has stopped. */
  onDropped(): void;
}
