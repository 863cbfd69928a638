import { isIP } from 'node:net';
import { AddressSet, type Resolver, type TlsIdentity } from '@tipring/runtime';
import { SipHeaders, Uri } from '@tipring/sip-core';
import { DialogError } from './error.ts';
import type { SipLimits } from './limit/limits.ts';

/** Our certificate and key, and the authorities that we trust, all in PEM. */
export interface TlsOptions extends Partial<TlsIdentity> {
  /** The authorities that a server's certificate must come from, in PEM. Default: the system's. */
  readonly ca?: string | Buffer;
}

/** Where to listen, how to be reached, and the limits on what peers may send. */
export interface SipOptions extends Partial<SipLimits> {
  /** Each is `transport:address:port`, such as `udp:0.0.0.0:5060` or `tls:[::1]:5061`. Port 0 picks one. */
  readonly listen: readonly string[];
  /** Our address as seen from outside a one-to-one NAT. Peers in `localNetworks` are not given it. */
  readonly publicAddress?: string;
  /** Default: the private, loopback and link-local networks. */
  readonly localNetworks?: readonly string[];
  /** Addresses and networks of proxies whose Via headers are believed about who sent a request. */
  readonly trustedProxies?: readonly string[];
  /** A URI through which requests outside a dialog leave, except those to registered phones. */
  readonly outboundProxy?: string;
  /** `cert` and `key` are needed to listen on `tls:` or `wss:`. */
  readonly tls?: TlsOptions;
  /** For the User-Agent and Server headers. Default `Tipring`. */
  readonly userAgent?: string;
  /** Asks for a session timer (RFC 4028) on every call: 90 s or more. Without it we keep one only if the peer asks. */
  readonly sessionExpiresMs?: number;
  /** How often a flow that a call or registration depends on is kept open. Default 25 s. */
  readonly keepAliveMs?: number;
  /** How long a silent connection that nothing depends on stays open. Default 5 minutes. */
  readonly idleTimeoutMs?: number;
  /** Replaces DNS. */
  readonly resolver?: Resolver;
}

const LEAST = { sessionExpiresMs: 90_000, keepAliveMs: 1000, idleTimeoutMs: 1000 } as const;

export function checkOptions(options: SipOptions): void {
  if (!Array.isArray(options.listen) || options.listen.length === 0) {
    throw new DialogError('INVALID_ARGUMENT', 'sip.listen needs a list of addresses, such as ["udp:0.0.0.0:5060"]');
  }
  if (options.publicAddress !== undefined && isIP(options.publicAddress) === 0) {
    throw new DialogError('INVALID_ARGUMENT', `sip.publicAddress: "${options.publicAddress}" is not an IP address`);
  }
  for (const [name, least] of Object.entries(LEAST)) {
    const value = options[name as keyof typeof LEAST] ?? least;
    if (!(value >= least)) throw new DialogError('INVALID_ARGUMENT', `sip.${name} must be at least ${least}`);
  }
  // These throw for a line break, and for what is no URI.
  SipHeaders.from({ 'User-Agent': options.userAgent });
  if (options.outboundProxy !== undefined) Uri.from(options.outboundProxy);
}

/** An `AddressSet` whose error names the option that it came from. */
export function addressOption(name: string, entries: readonly string[]): AddressSet {
  try {
    return new AddressSet(entries);
  } catch (cause) {
    throw new DialogError('INVALID_ARGUMENT', `${name}: ${(cause as Error).message}`, { cause });
  }
}
