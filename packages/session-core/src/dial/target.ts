import type { Binding, Destination, Sender, Source } from '@tipring/dialog-core';
import {
  type BodyInit,
  type Credentials,
  type HeaderField,
  type HeadersInit,
  parseAddress,
  Uri,
} from '@tipring/sip-core';
import { checkCredentials, checkTrunkName } from '../admission/auth-options.ts';
import { bodyOf } from '../body.ts';
import type { Context } from '../context.ts';
import type { SdpOptions } from '../decision.ts';
import { checked, checkPositive, SessionError } from '../error.ts';
import { customHeaders } from '../headers.ts';
import { known } from '../known-options.ts';
import { leadsToWebSocket, mayChooseWebRtc } from '../leg/webrtc.ts';

/** Someone to call: a `uri`, or a `user` whose registered phones all ring. The rest overrides the call's options. */
export interface Target extends Omit<SdpOptions, 'sdp'> {
  readonly uri?: string | Uri;
  readonly user?: string;
  /** Becomes the call's `trunk`, and marks the target as trusted with an identity that the caller has hidden. */
  readonly trunk?: string;
  /** A URI, `"Name" <URI>`, or parts. Without a `uri`, the user is at our own address. */
  readonly from?: string | { readonly displayName?: string; readonly user?: string; readonly uri?: string | Uri };
  /** For P-Asserted-Identity (RFC 3325): a URI, or `"Name" <URI>`. */
  readonly assertedIdentity?: string;
  /** For answering challenges. */
  readonly credentials?: Credentials;
  readonly headers?: HeadersInit;
  /** Sent beside the SDP, in a multipart body. */
  readonly attachments?: readonly BodyInit[];
  /** In place of `sip.outboundProxy`. */
  readonly outboundProxy?: string;
  /** How long it may ring. Default 60 s in a forward, and 3 minutes in a `dial`. */
  readonly timeoutMs?: number;
}

/** One of a user's registered phones. It can be given wherever a target can. */
export interface Contact {
  readonly user: string;
  readonly uri: Uri;
  /** Where its REGISTER came from. */
  readonly source: Source;
  readonly userAgent: string | undefined;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
}

/** Whom to ring: one target, or several. */
export type Targets = string | Uri | Target | readonly (string | Uri | Target)[];

export interface CheckedTarget extends Omit<Target, 'uri' | 'from' | 'headers'> {
  readonly uri: Uri | undefined;
  readonly from: Sender;
  readonly headers: readonly HeaderField[];
}

/** One INVITE's worth of a target. */
export interface Way {
  readonly destination: Destination;
  readonly to: Uri;
  /** A registered phone's own address, behind whatever proxies. */
  readonly address?: string;
  /** It is offered WebRTC for looking like a browser. */
  readonly isBrowser?: boolean;
  /** No option requires the SRTP that it is offered, so it is offered plain RTP if it refuses. */
  readonly mayBePlain?: boolean;
}

const MAX_TARGETS = 256;

export function contactOf({ user, uri, source, userAgent, expiresAt }: Binding): Contact {
  return { user, uri, source, userAgent, expiresAt };
}

export function readAddress(name: string, text: string): { displayName: string | undefined; uri: Uri } {
  const address = /[\r\n]/.test(text)
    ? undefined
    : text.includes('<')
      ? parseAddress(text)
      : { displayName: undefined, uri: Uri.parse(text) };
  if (address?.uri) return { displayName: address.displayName, uri: address.uri };
  throw new SessionError(
    'INVALID_URI',
    `${name} must be like sip:alice@example.com or "Alice" <sip:alice@example.com>, not ${JSON.stringify(text)}`,
  );
}

/** The host that requests for a URI go to, which `maddr` overrides (RFC 3261 §19.1.1). */
export function hostOf(uri: Uri): string {
  return uri.params.get('maddr')?.toLowerCase() ?? uri.host;
}

export function checkCodecs({ media }: Context, codecs: readonly string[] | undefined): void {
  const known = media.codecs.map((name) => name.toLowerCase());
  const unknown = codecs?.find((name) => !known.includes(name.toLowerCase()));
  if (unknown === undefined && codecs?.length !== 0) return;
  throw new SessionError(
    'INVALID_ARGUMENT',
    `codecs must be some of ${media.codecs.join(', ')}, not ${unknown ?? 'none'}`,
  );
}

function senderOf(from: Target['from'], fallback: Sender): Sender {
  if (typeof from === 'string') return readAddress('from', from);
  const uri = from?.uri === undefined ? undefined : checked(() => Uri.from(from.uri ?? ''));
  const own = uri || from?.user !== undefined ? { uri, user: from?.user } : fallback;
  return { ...own, displayName: from?.displayName ?? fallback.displayName };
}

/** Throws for whatever is wrong with them, before anything is sent. */
export function checkTargets(
  context: Context,
  targets: Targets,
  shared: Omit<Target, 'uri' | 'user'>,
  sender: Sender,
): CheckedTarget[] {
  const list = [targets].flat();
  if (list.length > MAX_TARGETS)
    throw new SessionError('INVALID_ARGUMENT', `A call may have ${MAX_TARGETS} targets, not ${list.length}`);
  return list.map((given) => {
    const own: Target =
      typeof given === 'string' || given instanceof Uri ? { uri: given } : known('target', given ?? {});
    const target = {
      ...shared,
      ...Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined)),
    } as Target;
    const { uri: written, user, outboundProxy } = target;
    const uri = written === undefined ? undefined : checked(() => Uri.from(written));
    if (!uri && typeof user !== 'string') throw new SessionError('INVALID_ARGUMENT', 'A target needs a uri or a user');
    if (uri && !uri.isSip && !(uri.scheme === 'tel' && (outboundProxy ?? context.options.sip.outboundProxy))) {
      throw new SessionError(
        'INVALID_URI',
        `Cannot call ${uri}: give a sip: or sips: URI, or a tel: URI and an outbound proxy`,
      );
    }
    if (outboundProxy !== undefined) checked(() => Uri.from(outboundProxy));
    if (target.assertedIdentity !== undefined) readAddress('assertedIdentity', target.assertedIdentity);
    checkCredentials(target.credentials);
    checkTrunkName(target.trunk);
    checkPositive('timeoutMs', target.timeoutMs);
    checkCodecs(context, target.codecs);
    for (const name of ['webrtc', 'video'] as const) {
      if (target[name] === undefined || typeof target[name] === 'boolean') continue;
      throw new SessionError('INVALID_ARGUMENT', `${name} must be true or false, not ${JSON.stringify(target[name])}`);
    }
    target.attachments?.forEach(bodyOf);
    const headers = [...customHeaders(shared.headers), ...customHeaders(own.headers)];
    return { ...target, uri, from: senderOf(target.from, sender), headers };
  });
}

/** With both a `user` and a `uri`, as a `Contact` has, it is that one phone. */
export function waysTo(context: Context, target: CheckedTarget): Way[] {
  const { agent, registrar } = context;
  const { uri, user, outboundProxy } = target;
  if (user === undefined) return uri ? [{ destination: agent.destinationOf(uri, outboundProxy), to: uri }] : [];
  return (registrar?.bindings(user) ?? [])
    .filter((binding) => !uri || binding.uri.equals(uri))
    .map(({ destination, aor, source }) => ({
      destination,
      address: source.address,
      to: aor,
      isBrowser: leadsToWebSocket(destination) && mayChooseWebRtc(context, target),
    }));
}
