import { OutboundStream } from '@tipring/rtp-core';
import type { Random } from '@tipring/runtime';
import type { StreamIdentity } from '../negotiation/agreement.ts';
import type { Checkpoint } from './checkpoint.ts';
import { firstReserve } from './checkpointer.ts';
import type { LegState } from './leg-state.ts';
import { UNLATCHED } from './transport/latch.ts';

/** The random values that a leg starts from. The main thread draws them when it is not going to wait for the worker. */
export interface LegSeed extends StreamIdentity {
  /** The one before the first packet's. */
  readonly sequence: number;
  /** The RTP timestamp at `wallTimeMs`. */
  readonly timestamp: number;
  readonly wallTimeMs: number;
}

/** Until a codec is agreed. */
const CLOCK_RATE = 8000;

export function drawSeed(random: Random, wallTimeMs: number): LegSeed {
  // These are no keys, so the pool behind `hex` will do.
  const bytes = Buffer.from(random.hex(22), 'hex');
  return {
    ssrc: bytes.readUInt32BE(0),
    timestamp: bytes.readUInt32BE(4),
    // In the lower half, so that an SRTP receiver that misses the first packets cannot miss a wrap (RFC 3711 §3.3.1).
    sequence: bytes.readUInt16BE(8) >> 1,
    cname: bytes.toString('base64', 10),
    wallTimeMs,
  };
}

/** The first checkpoint of a leg with this seed, as its worker would report it. */
export function checkpointOfSeed({ cname, ssrc, sequence, timestamp, wallTimeMs }: LegSeed): Checkpoint {
  const audio = { latch: UNLATCHED, srtp: undefined, clockRate: CLOCK_RATE, timestamp };
  return { cname, ssrc, reserved: firstReserve(sequence), wallTimeMs, audio, video: undefined };
}

export function stateOfSeed(seed: LegSeed, transport: LegState['transport'], wallTimeMs: number): LegState {
  const { cname, ssrc, sequence } = seed;
  const timestamp = seed.timestamp + Math.round(((wallTimeMs - seed.wallTimeMs) * CLOCK_RATE) / 1000);
  return {
    transport,
    cname,
    outbound: OutboundStream.stateAfter({ ssrc, clockRate: CLOCK_RATE, sequence, timestamp }),
  };
}
