import type { Endpoint } from '@tipring/runtime';

/** One node of a cluster. */
export interface ClusterNode {
  readonly id: string;
  /** Where the others send it SIP, over UDP. */
  readonly sip: Endpoint;
  /** Signs its nonces and flow tokens. Only the nodes know it. */
  readonly secret: string;
}

/** The cluster, as a user agent sees it. */
export interface ClusterNodes {
  /** This node's secret. */
  readonly secret: string;
  /** This node's SIP address, once it listens. */
  readonly sip: Endpoint | undefined;
  readonly others: readonly ClusterNode[];
  /** Nodes that have left or died. Their flow tokens may still be in the route sets of dialogs. */
  readonly former: readonly ClusterNode[];
  /** Sends a request to another node. Rejects if that node cannot be reached. */
  ask<Reply>(node: string, topic: string, body: unknown): Promise<Reply>;
  answer<Body>(topic: string, handler: (body: Body) => unknown): void;
  /**
   * Runs the function at once. If the process has just been paused, it waits until it is known which calls are still
   * ours.
   */
  whenAwake(run: () => void): void;
}
