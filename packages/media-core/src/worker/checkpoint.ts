import type { SrtpMark } from '@tipring/rtp-core';
import type { StreamIdentity } from '../negotiation/agreement.ts';
import type { LatchState } from './transport/latch.ts';

/** An index for each stream that a leg sends. One serves the RTCP of both its transports. */
export interface Indexes {
  readonly audio: number;
  readonly video: number;
  readonly rtx: number;
  readonly rtcp: number;
}

/** What has been learnt of the peer on one pair of ports. */
export interface PathCheckpoint {
  readonly latch: LatchState;
  readonly srtp: SrtpMark | undefined;
}

/** What it takes to go on with a leg that is lost without warning, however much later. Plain JSON. */
export interface Checkpoint extends StreamIdentity {
  /** No packet goes past these until a later checkpoint has been kept. A successor starts after them. */
  readonly reserved: Indexes;
  /** When the timestamps were read. */
  readonly wallTimeMs: number;
  readonly audio: PathCheckpoint & { readonly clockRate: number; readonly timestamp: number };
  /** Of video on ports of its own. */
  readonly video: (PathCheckpoint & { readonly timestamp: number }) | undefined;
}
