import type { RegistrarOptions, SipOptions } from '@tipring/dialog-core';
import type { MediaOptions, PlaySource } from '@tipring/media-core';
import type { Logger, Runtime } from '@tipring/runtime';
import { type AuthOptions, checkAuth } from './admission/auth-options.ts';
import type { OverloadOptions } from './admission/overload.ts';
import type { Clustering } from './cluster/seam.ts';
import { checkPositive, SessionError } from './error.ts';
import type { CallHandler } from './handler.ts';
import { known } from './known-options.ts';
import type { RecoveryOptions } from './recovery/recovery.ts';

/** All that `SessionManager.start` takes. Only `sip.listen` is needed, and `auth` if that reaches beyond loopback. */
export interface SessionManagerOptions {
  readonly sip: SipOptions;
  readonly media?: MediaOptions;
  /** One, or several that are asked in turn. */
  readonly handler?: CallHandler | readonly CallHandler[];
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
  /** Makes it a node of a cluster, which stores its registrations and calls. */
  readonly cluster?: Clustering | undefined;
  /** When new calls are refused because the machine has no time for them. */
  readonly overload?: OverloadOptions;
  /** From the answer. Default 12 hours. */
  readonly maxCallDurationMs?: number;
  /** Ends an answered call that has sent no RTP or RTCP for this long, unless it is on hold. Default 60 s; Infinity for never. */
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

const METHODS = [
  ...'onStart onIncomingCall onCallEstablished onCallRecovered onCallEnded'.split(' '),
  ...'onTransfer onReplace onMessage'.split(' '),
];

/** A handler may have members of its own, so only those that look meant for us are judged. */
export function checkHandler(handler: CallHandler): void {
  if (typeof handler !== 'object' || handler === null)
    throw new SessionError('INVALID_ARGUMENT', 'A handler is an object, such as { onIncomingCall: () => accept() }');
  const hasMethod = METHODS.some((name) => name in handler);
  const isMeant = (key: string): boolean =>
    hasMethod ? METHODS.some((name) => name.toLowerCase() === key.toLowerCase()) : /^on[A-Z]/.test(key);
  const unknown = Object.keys(handler).find((key) => isMeant(key) && !METHODS.includes(key));
  if (unknown)
    throw new SessionError('INVALID_ARGUMENT', `A handler has no ${unknown}: choose from ${METHODS.join(', ')}`);
}

/** A misspelt `auth` would leave the manager open to all, and a misspelt handler would never be asked. */
export function checkOptions(options: SessionManagerOptions): void {
  if (!options?.sip)
    throw new SessionError('INVALID_ARGUMENT', 'The options need sip: { listen: ["udp:0.0.0.0:5060"] }');
  known('manager', options);
  for (const name of ['sip', 'overload', 'recovery'] as const) known(name, options[name]);
  checkAuth(options.auth, options.sip);
  if (typeof options.registrar === 'object') known('registrar', options.registrar);
  [options.handler ?? []].flat().forEach(checkHandler);
}

export type Limits = Readonly<Record<keyof typeof DEFAULT_LIMITS, number>>;

export function resolveLimits(options: SessionManagerOptions): Limits {
  const limits: Record<keyof Limits, number> = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    checkPositive(name, options[name]);
    limits[name] = options[name] ?? limits[name];
  }
  return limits;
}
