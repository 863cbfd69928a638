import type { RegistrarOptions, SipOptions } from '@tipring/dialog-core';
import type { MediaOptions, PlaySource } from '@tipring/media-core';
import type { KnownKeys, Logger, Runtime } from '@tipring/runtime';
import { type AuthOptions, checkAuth } from '../admission/auth-options.ts';
import type { OverloadOptions } from '../admission/overload.ts';
import { checkPositive, SessionError } from '../model/error.ts';
import { known } from '../model/options.ts';
import type { Settings } from '../model/settings.ts';
import { LEG_KEYS } from '../model/target.ts';
import type { DialSettings } from '../operations/dial/dial.ts';
import type { RecoveryOptions } from '../recovery/store.ts';
import type { Call } from './call.ts';
import { type CallCallbacks, checkHandler } from './handler.ts';

/** The manager's options, apart from the two that refer to the manager. */
export interface BaseOptions {
  readonly sip: SipOptions;
  readonly media?: MediaOptions;
  /**
   * Who may call and register. With `'none'`, anyone may, under any name. It may be left out, which means the same, only
   * if every address in `sip.listen` is on loopback.
   */
  readonly auth?: AuthOptions | 'none';
  /** Lets phones register. */
  readonly registrar?: boolean | RegistrarOptions;
  /** Stores calls as they change, and takes them up again at the next start. */
  readonly recovery?: RecoveryOptions | undefined;
  /** Past this, a new call gets 503. The two legs of a forward count as one. Default 10,000. */
  readonly maxCalls?: number;
  /** When new calls are refused because the machine has no time for them. */
  readonly overload?: OverloadOptions;
  /** From the answer. Default 12 hours. */
  readonly maxCallDurationMs?: number;
  /** Ends an answered call that has sent no RTP or RTCP for this long, unless it is on hold and answers a request. Default 60 s; Infinity for never. */
  readonly mediaTimeoutMs?: number;
  /** How long a call may wait for a decision before it gets 480. Default 3 minutes. */
  readonly decisionTimeoutMs?: number;
  /** Played in a loop to a party who is held, by us or by the other leg. Default: silence. */
  readonly musicOnHold?: PlaySource;
  /** What ringing sounds like when it is we who play it. Default: 440 and 480 Hz, 2 s on and 4 s off. */
  readonly ringback?: PlaySource;
  /** Without one, errors go to standard error, except those that a `handlerError` listener hears. */
  readonly logger?: Logger;
  /** The clock and the network. `tipring/testing` puts a simulated one here. */
  readonly runtime?: Runtime;
}

/** How a call is made. Those that a `Target` has too apply to every target. */
export interface DialOptions extends DialSettings {
  /**
   * The call that this one is made for, such as a caller in a queue. No handler hears of the new call, which offers the
   * parent's codec first, and may be made while the manager drains. `null` only keeps it from the handlers.
   */
  readonly parent?: Call | null;
}

/** What becomes of the calls in progress when the manager stops. */
export interface StopOptions {
  /** How long they may go on. Default 0. */
  readonly drainMs?: number;
  /** Leaves those that are established in the store of `recovery`, for the next start. */
  readonly keepCalls?: boolean;
}

const DEFAULT_LIMITS = {
  maxCalls: 10_000,
  maxCallDurationMs: 43_200_000,
  mediaTimeoutMs: 60_000,
  decisionTimeoutMs: 180_000,
} as const;

const RINGBACK = { tone: [440, 480], cadence: [2000, 4000] };

const MANAGER_KEYS: KnownKeys<BaseOptions & { handler: 1; cluster: 1 }> = {
  sip: 1,
  media: 1,
  handler: 1,
  auth: 1,
  registrar: 1,
  recovery: 1,
  cluster: 1,
  overload: 1,
  maxCalls: 1,
  maxCallDurationMs: 1,
  mediaTimeoutMs: 1,
  decisionTimeoutMs: 1,
  musicOnHold: 1,
  ringback: 1,
  logger: 1,
  runtime: 1,
};
const SIP_KEYS: KnownKeys<SipOptions> = {
  listen: 1,
  tls: 1,
  publicAddress: 1,
  localNetworks: 1,
  trustedProxies: 1,
  outboundProxy: 1,
  resolver: 1,
  userAgent: 1,
  sessionExpiresMs: 1,
  keepAliveMs: 1,
  idleTimeoutMs: 1,
  maxConnections: 1,
  maxConnectionsPerAddress: 1,
  messageTimeoutMs: 1,
  maxUnsentBytes: 1,
  maxTransactions: 1,
  maxRequestsPerSecond: 1,
  maxMessageBytes: 1,
  maxHeaderBytes: 1,
  maxHeaderFields: 1,
  maxSdpBytes: 1,
};
const REGISTRAR_KEYS: KnownKeys<RegistrarOptions> = { minExpiresMs: 1, maxExpiresMs: 1, maxContacts: 1, store: 1 };
const RECOVERY_KEYS: KnownKeys<RecoveryOptions> = { store: 1, maxOutageMs: 1 };
const OVERLOAD_KEYS: KnownKeys<OverloadOptions> = { patienceMs: 1, workerBusyPercent: 1, retryAfterMs: 1 };
export const DIAL_KEYS: KnownKeys<DialOptions> = {
  ...LEG_KEYS,
  order: 1,
  sdp: 1,
  redirects: 1,
  lateOffer: 1,
  data: 1,
  parent: 1,
  signal: 1,
};
export const STOP_KEYS: KnownKeys<StopOptions> = { drainMs: 1, keepCalls: 1 };

/** A misspelt `auth` would leave the manager open to all, and a misspelt handler would never be asked. */
export function checkOptions(
  options: BaseOptions & { readonly handler?: CallCallbacks | readonly CallCallbacks[] },
): void {
  if (!options?.sip)
    throw new SessionError('INVALID_ARGUMENT', 'The options need sip: { listen: ["udp:0.0.0.0:5060"] }');
  known('The manager', options, MANAGER_KEYS);
  known('sip', options.sip, SIP_KEYS);
  known('overload', options.overload, OVERLOAD_KEYS);
  known('recovery', options.recovery, RECOVERY_KEYS);
  checkAuth(options.auth, options.sip);
  if (typeof options.registrar === 'object') known('registrar', options.registrar, REGISTRAR_KEYS);
  [options.handler ?? []].flat().forEach(checkHandler);
}

export function settingsOf(options: BaseOptions): Settings {
  const limits: Record<keyof typeof DEFAULT_LIMITS, number> = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof typeof limits)[]) {
    checkPositive(name, options[name]);
    limits[name] = options[name] ?? limits[name];
  }
  const { media, sip, musicOnHold, ringback = RINGBACK } = options;
  return { ...limits, srtp: media?.srtp, outboundProxy: sip.outboundProxy, musicOnHold, ringback };
}
