import type { BindingStore, ClusterNodes } from '@tipring/dialog-core';
import type { Endpoint } from '@tipring/runtime';
import type { CallHandler } from '../handler.ts';
import type { SessionManager } from '../manager.ts';
import type { CallStore } from '../recovery/store.ts';

/** A `Cluster`, from `tipring/engine`. */
export interface Clustering {
  readonly id: string;
  /** @internal */
  readonly seam: ClusterSeam;
}

/** The cluster, as a manager sees it. */
export interface ClusterSeam extends ClusterNodes {
  /** The name under which nodes call each other. The password is the called node's `secret`. */
  readonly user: string;
  readonly registrations: BindingStore;
  readonly calls: CallStore;
  /** Asked before the user's handlers. */
  readonly handler: CallHandler;
  /** After a longer pause, media waits for `resumeMedia`. */
  readonly maxStallMs: number;
  /** The answers of the other nodes, by id, of those that gave one. */
  askAll<Reply>(topic: string, body: unknown): Promise<Map<string, Reply>>;
  /** The manager listens, and no handler has started yet. */
  join(host: ClusterHost): Promise<void>;
}

/** A manager, as the cluster sees it. */
export interface ClusterHost {
  readonly manager: SessionManager;
  readonly codecs: readonly string[];
  /** Whether OPTIONS gets any response within that time. */
  ping(node: Endpoint, timeoutMs: number): Promise<boolean>;
  /** Whether it would take more calls. */
  hasRoom(): boolean;
  resumeMedia(): void;
}
