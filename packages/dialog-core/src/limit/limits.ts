import { MAX_MESSAGE_BYTES } from '@tipring/sip-core';
import { DialogError } from '../error.ts';

/** Limits on the memory and work that peers can cause. */
export interface SipLimits {
  /** Default, and at most, 65,535. */
  readonly maxMessageBytes: number;
  /** A message's start line and headers together. Default 32,768. */
  readonly maxHeaderBytes: number;
  /** The number of header fields in one message. Default 256. */
  readonly maxHeaderFields: number;
  /** Default 32,768. */
  readonly maxSdpBytes: number;
  /** Connections on each listener, and again for those that we open. Default 10,000. */
  readonly maxConnections: number;
  /**
   * Connections on each listener from one address, unless it is a trusted proxy. Default: half of `maxConnections`, and
   * 1,000 at least.
   */
  readonly maxConnectionsPerAddress: number;
  /** How long a message over TCP or TLS may take from its first byte to its last. Default 32 s. */
  readonly messageTimeoutMs: number;
  /** How much a connection's peer may leave unread. Default 1 MiB. */
  readonly maxUnsentBytes: number;
  /** Requests of peers that we remember, each for up to 32 s. A large one counts once for every 2 KiB. Default 250,000. */
  readonly maxTransactions: number;
  /** Requests outside calls from one address, unless it is a trusted proxy. Default 10,000. */
  readonly maxRequestsPerSecond: number;
}

const RANGES: Record<keyof SipLimits, readonly [usual: number, least: number, most?: number]> = {
  maxMessageBytes: [MAX_MESSAGE_BYTES, 1300, MAX_MESSAGE_BYTES],
  maxHeaderBytes: [32_768, 512, MAX_MESSAGE_BYTES],
  maxHeaderFields: [256, 16, 4096],
  maxSdpBytes: [32_768, 256, MAX_MESSAGE_BYTES],
  maxConnections: [10_000, 1],
  maxConnectionsPerAddress: [1000, 1],
  messageTimeoutMs: [32_000, 1000],
  maxUnsentBytes: [1024 * 1024, MAX_MESSAGE_BYTES],
  maxTransactions: [250_000, 1],
  maxRequestsPerSecond: [10_000, 1],
};

export function resolveLimits(options: Partial<SipLimits>): SipLimits {
  const limits = {} as Record<keyof SipLimits, number>;
  for (const name of Object.keys(RANGES) as (keyof SipLimits)[]) {
    const [usual, least, most = Infinity] = RANGES[name];
    const value = options[name] ?? usual;
    if (!(typeof value === 'number' && value >= least && value <= most)) {
      const range = most === Infinity ? `at least ${least}` : `from ${least} to ${most}`;
      throw new DialogError('INVALID_ARGUMENT', `sip.${name} must be ${range}`);
    }
    limits[name] = value;
  }
  if (options.maxConnectionsPerAddress === undefined)
    limits.maxConnectionsPerAddress = Math.max(limits.maxConnectionsPerAddress, limits.maxConnections / 2);
  return limits;
}
