import type { Replica } from '../share/replica.ts';

/** What the queues tell the layer that stores them. They have one only with recovery, or in a cluster. */
export interface PersistenceHooks {
  readonly replica: Replica;
  /** Set in a cluster. */
  readonly clusterView: ClusterHooks | undefined;
  onConfigured(): void;
  onAgentChanged(agent: string): void;
  onTicketChanged(ticket: string): void;
  /** Another node has taken over the agent's call or wrap-up. The agent stays busy until that node frees them. */
  onWorkLost(agent: string): void;
  close(): void;
}

/** What the queues need in order to share agents and tickets with other nodes. */
export interface ClusterHooks {
  /** Whether the shared store is unreachable. */
  readonly isStoreUnreachable: boolean;
  /** Resolves when this node may ring the agent, or the dispatcher has learned that another node has them. */
  claim(agent: string): Promise<void>;
  publishTicket(ticket: string): void;
  /** Calls `leave` to take the ticket out of the dispatcher, and then adds it again as another node's. */
  leaveTicket(ticket: string, leave: () => void): void;
  /** Called after each change to the dispatcher. */
  onStep(): void;
}
