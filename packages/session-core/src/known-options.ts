import type { RegistrarOptions, SipOptions } from '@tipring/dialog-core';
import type { SendDtmfOptions } from '@tipring/media-core';
import { findUnknownKey, type KnownKeys } from '@tipring/runtime';
import type { OverloadOptions } from './admission/overload.ts';
import type { HangupOptions } from './call/hangup.ts';
import type { WaitOptions } from './call/wait.ts';
import type { AcceptOptions, DeferOptions, ForwardOptions, RejectOptions } from './decision.ts';
import type { DialOptions } from './dial/dial.ts';
import type { Contact, Target } from './dial/target.ts';
import { SessionError } from './error.ts';
import type { SessionManagerOptions, StopOptions } from './options.ts';
import type { RecoveryOptions } from './recovery/recovery.ts';
import type { RerouteOptions } from './transfer/send-on.ts';
import type { TransferOptions } from './transfer/transferor.ts';
import type { ProbeOptions } from './trunk/probe.ts';
import type { RegisterOptions } from './trunk/registration.ts';

const SDP = { codecs: 1, srtp: 1, webrtc: 1, video: 1, editSdp: 1 } as const;
const LEG = {
  ...SDP,
  from: 1,
  assertedIdentity: 1,
  credentials: 1,
  headers: 1,
  attachments: 1,
  outboundProxy: 1,
  timeoutMs: 1,
} as const;

type Taker =
  | 'accept'
  | 'reject'
  | 'defer'
  | 'forward'
  | 'dial'
  | 'target'
  | 'register'
  | 'probe'
  | 'waitForAnswer'
  | 'hangup'
  | 'transfer'
  | 'reroute'
  | 'sendDtmf'
  | 'sendInfo'
  | 'call.sendMessage'
  | 'sendMessage'
  | 'stop'
  | 'manager'
  | 'sip'
  | 'registrar'
  | 'recovery'
  | 'overload';

const KNOWN: Record<Taker, object> = {
  accept: { ...SDP, sdp: 1, headers: 1 } satisfies KnownKeys<AcceptOptions>,
  reject: { reason: 1, headers: 1 } satisfies KnownKeys<RejectOptions>,
  defer: { timeoutMs: 1, ring: 1 } satisfies KnownKeys<DeferOptions>,
  forward: {
    ...LEG,
    order: 1,
    mode: 1,
    media: 1,
    callerCodecs: 1,
    callerSrtp: 1,
    callerWebrtc: 1,
    redirects: 1,
    ringback: 1,
    onFailure: 1,
  } satisfies KnownKeys<ForwardOptions>,
  dial: {
    ...LEG,
    order: 1,
    sdp: 1,
    redirects: 1,
    lateOffer: 1,
    data: 1,
    parent: 1,
    signal: 1,
  } satisfies KnownKeys<DialOptions>,
  target: { ...LEG, uri: 1, user: 1, trunk: 1, source: 1, userAgent: 1, expiresAt: 1 } satisfies KnownKeys<
    Target & Contact
  >,
  register: {
    uri: 1,
    registrar: 1,
    credentials: 1,
    trunk: 1,
    expiresMs: 1,
    outboundProxy: 1,
    headers: 1,
    signal: 1,
  } satisfies KnownKeys<RegisterOptions>,
  waitForAnswer: { timeoutMs: 1, signal: 1 } satisfies KnownKeys<WaitOptions>,
  hangup: { cause: 1, headers: 1 } satisfies KnownKeys<HangupOptions>,
  transfer: { headers: 1 } satisfies KnownKeys<TransferOptions>,
  reroute: { as: 1 } satisfies KnownKeys<RerouteOptions>,
  sendDtmf: { method: 1, durationMs: 1, gapMs: 1, volume: 1 } satisfies KnownKeys<SendDtmfOptions & { method: 1 }>,
  sendInfo: { headers: 1 },
  'call.sendMessage': { headers: 1 },
  sendMessage: { from: 1, credentials: 1, headers: 1, outboundProxy: 1 },
  stop: { drainMs: 1, keepCalls: 1 } satisfies KnownKeys<StopOptions>,
  manager: {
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
  } satisfies KnownKeys<SessionManagerOptions>,
  sip: {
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
  } satisfies KnownKeys<SipOptions>,
  probe: { intervalMs: 1, credentials: 1, outboundProxy: 1 } satisfies KnownKeys<ProbeOptions>,
  registrar: { minExpiresMs: 1, maxExpiresMs: 1, maxContacts: 1, store: 1 } satisfies KnownKeys<RegistrarOptions>,
  recovery: { store: 1, maxOutageMs: 1 } satisfies KnownKeys<RecoveryOptions>,
  overload: { patienceMs: 1, workerBusyPercent: 1, retryAfterMs: 1 } satisfies KnownKeys<OverloadOptions>,
};

/** Gives back the options, unless one of them is not known. */
export function known<Options extends object | undefined>(taker: Taker, options: Options): Options {
  // A decision may stand for its own options, as in `call.accept(decision)`, and so may what `targetsFor` gives.
  const { action, targets: _targets, status: _status, ...rest } = (options ?? {}) as Record<string, unknown>;
  const own = action === taker || taker === 'dial' || taker === 'forward' ? rest : options;
  const problem = findUnknownKey(taker === 'manager' ? 'The manager' : taker, own, KNOWN[taker]);
  if (problem) throw new SessionError('INVALID_ARGUMENT', problem);
  return options;
}

export function checkChoice(name: string, value: unknown, ...choices: string[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  const listed = `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`;
  throw new SessionError('INVALID_ARGUMENT', `${name} must be ${listed}, not ${String(value)}`);
}
