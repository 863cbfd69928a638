import { MediaError } from '@tipring/media-core';
import { SipHeaders, Uri } from '@tipring/sip-core';
import type { Call } from '../call/call.ts';
import { CallCore } from '../call/core.ts';
import type { Context } from '../context.ts';
import type { HuntOptions, SdpOptions } from '../decision.ts';
import { asSessionError, SessionError } from '../error.ts';
import { checkChoice } from '../known-options.ts';
import { FRESH_HOPS } from './hops.ts';
import { checkOrder, Hunt } from './hunt.ts';
import { type CheckedTarget, checkTargets, type Targets } from './target.ts';

/** How a call is made. Those that a `Target` has too apply to every target. */
export interface DialOptions extends HuntOptions, SdpOptions {
  /** Whether a 3xx is followed. By default it is, unless it comes from a user's phone. */
  readonly redirects?: 'follow' | 'refuse';
  /** Sends the INVITE without SDP, and answers the callee's offer. */
  readonly lateOffer?: boolean;
  /** The call's `data`, in place before any event. */
  readonly data?: Record<string, unknown>;
  /**
   * The call that this one is made for, such as a caller in a queue. No handler hears of the new call, which offers the
   * parent's codec first, and may be made while the manager drains. `null` only keeps it from the handlers.
   */
  readonly parent?: Call | null;
  /** Gives up, unless the call has been answered. */
  readonly signal?: AbortSignal;
}

const RING_TIMEOUT_MS = 180_000;

/** An outgoing call as it is known before any INVITE has left. */
export function createOutgoing(context: Context, [first]: readonly CheckedTarget[], replaces?: CallCore): CallCore {
  const at = (user: string | undefined): Uri =>
    Uri.from({ user, host: context.agent.addresses[0]?.address ?? 'localhost' });
  const target = first?.uri ?? at(first?.user);
  const { displayName, uri, user } = first?.from ?? {};
  const particulars = {
    sipCallId: undefined,
    target,
    from: { displayName, uri: uri ?? at(user), params: new Map() },
    to: { displayName: undefined, uri: target, params: new Map() },
    source: undefined,
    headers: SipHeaders.from(),
    assertedIdentity: undefined,
    authenticatedAs: undefined,
    trunk: undefined,
  };
  return new CallCore(context, 'outgoing', particulars, replaces);
}

/** Resolves once an INVITE has left, or the call has ended for want of anywhere to send one. */
export async function dial(
  context: Context,
  targets: Targets,
  options: DialOptions,
  replaces?: CallCore,
): Promise<CallCore> {
  const { signal, sdp, lateOffer } = options;
  signal?.throwIfAborted();
  checkOrder(options.order);
  checkChoice('redirects', options.redirects, 'follow', 'refuse');
  const checkedTargets = checkTargets(context, targets, options, {});
  const lookup = context.staleContacts?.removeAmong(checkedTargets);
  if (lookup) await lookup.then(() => signal?.throwIfAborted());
  const parent = options.parent && context.calls.get(options.parent.id);
  if (!context.agent.isAvailable && (!parent || parent.ending))
    throw new SessionError('INVALID_STATE', 'The manager has been stopped');
  if (context.calls.count >= context.limits.maxCalls) {
    throw new SessionError(
      'RESOURCE_EXHAUSTED',
      `There are already ${context.limits.maxCalls} calls, which is maxCalls`,
    );
  }

  const call = createOutgoing(context, checkedTargets, replaces);
  const beside = parent?.ending ? undefined : parent?.leg?.media;
  const inUse = beside?.mediaInfo()?.codec;
  const preferred = inUse ? [...new Set([inUse, ...context.media.codecs])] : undefined;
  call.parent = options.parent ?? undefined;
  call.handlers = options.parent === undefined ? [...context.handlers] : [];
  call.data = options.data ?? call.data;
  const giveUp = (): void => call.finish({ reason: 'cancelled', by: 'local', status: 487 });
  signal?.addEventListener('abort', giveUp);
  await new Promise<void>((resolve) => {
    call.watch(() => {
      signal?.removeEventListener('abort', giveUp);
      resolve();
    });
    const hunt = new Hunt(call, {
      targets: checkedTargets,
      order: options.order,
      timeoutMs: RING_TIMEOUT_MS,
      hops: FRESH_HOPS,
      // A user's phone could send the call anywhere, as to a carrier that knows us by our address.
      followsRedirectFrom: ({ user }) => (options.redirects ? options.redirects === 'follow' : user === undefined),
      onSent: resolve,
      offer: async ({ leg, target, webrtc }, flow) =>
        (await leg.prepare(flow, { ...target, codecs: target.codecs ?? preferred, sdp, webrtc }, beside)) && !lateOffer
          ? leg.negotiation.offer()
          : undefined,
    });
    context.manager.emit('callStarted', call.face);
    if (!call.ending) hunt.start();
  });
  const { reason, error } = call.ending ?? {};
  if (reason === 'error') throw error instanceof MediaError ? asSessionError(error) : error;
  return call;
}
