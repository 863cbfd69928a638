import type { Endpoint } from '@tipring/runtime';

/** One node of a cluster. */
export interface ClusterNode {
  readonly id: string;
  /** Where the others send it SIP, over UDP. */
  readonly sip: Endpoint;
  /** Known to the nodes alone. */
  readonly secret: string;
}

/** The cluster, as a user agent sees it. */
export interface ClusterNodes {
  /** Ours. */
  readonly secret: string;
  /** Ours, once we listen. */
  readonly sip: Endpoint | undefined;
  readonly others: readonly ClusterNode[];
  /** Rejects if that node cannot be asked. */
  ask<Reply>(node: string, topic: string, body: unknown): Promise<Reply>;
  answer<Body>(topic: string, handler: (body: Body) => unknown): void;
  /** Runs it at once; or, if the process has just been paused, when it is known which calls are still ours. */
  whenAwake(run: () => void): void;
}
