import { parseReplaces, type Refusal } from '@tipring/dialog-core';
import { parseAddress, type SipHeaders } from '@tipring/sip-core';
import { answer, rejection } from '../call/answer.ts';
import type { CallCore } from '../call/core.ts';
import { awaitDecision } from '../call/decide.ts';
import type { Ending } from '../call/end.ts';
import type { Context } from '../context.ts';
import { SessionError } from '../error.ts';
import { takePlace } from '../forward/link.ts';
import type { Replacement } from '../handler.ts';
import { anchor } from './anchor.ts';
import { farEndOf, findReplaced, isSameParty } from './parties.ts';

/** The call that an INVITE's Replaces header names, or the response that it gets instead (RFC 3891 §3). */
export function checkReplaces(context: Context, headers: SipHeaders): CallCore | Refusal {
  const [header = '', ...others] = headers.getAll('replaces');
  const replaces = parseReplaces(header);
  if (!replaces || others.length > 0) return { status: 400, reason: 'Bad Replaces' };
  const old = findReplaced(context, header);
  if (!old?.isAnswered) return { status: 481 };
  if (old.ending) return { status: 603 };
  return replaces.isEarlyOnly ? { status: 486 } : old;
}

/** We are the target of an attended transfer: answers `call`, joins it to whatever `old` was joined to, and ends `old`. */
export async function replace(call: CallCore, old: CallCore): Promise<void> {
  const { context } = call;
  call.handlers = [...old.handlers];
  call.decided = 'accept';
  awaitDecision(call);
  context.manager.emit('callStarted', call.face);
  try {
    const refusal = await askHandlers(call, { sender: senderOf(call, old) });
    if (refusal) return call.finish(refusal);
    if (!(await anchor(old)) || old.ending) return call.finish({ reason: 'rejected', by: 'local', status: 603 });
    const inUse = old.leg?.media?.mediaInfo()?.codec;
    const codecs = inUse ? [...new Set([inUse, ...context.media.codecs])] : undefined;
    // What had to be encrypted must not go on in the clear.
    if (!(await answer(call, { codecs, srtp: old.leg?.srtp }))) return;
  } catch (error) {
    context.report(error, call.face);
    return call.finish({ reason: 'error', by: 'local', status: 500, error });
  }
  // While the ports were opened, the old call has ended or another has taken its place.
  if (old.ending) return call.finish({ reason: 'hangup', by: 'local' });
  takePlace(old, call);
  old.finish({ reason: 'replaced', by: 'remote' });
}

/** RFC 3891 §3. To know a call's Call-ID and tags gives no right to it. */
function senderOf({ context, particulars }: CallCore, old: CallCore): Replacement['sender'] {
  const farEnd = farEndOf(old);
  const { authenticatedAs, headers } = particulars;
  // Another node of the cluster has checked that whoever asked it for this is the party.
  const isNode = authenticatedAs !== undefined && authenticatedAs === context.options.cluster?.seam.user;
  if (isNode || isSameParty(context, particulars, farEnd)) return 'party';
  const referrer = parseAddress(headers.get('referred-by'))?.uri.user;
  // Anyone can write Referred-By, but only the party can hold the call, as a phone does to transfer it (RFC 5589 §7.3).
  const isReferred = referrer !== undefined && referrer === farEnd.authenticatedAs && old.leg?.negotiation.isHeld;
  return isReferred ? 'referred' : 'stranger';
}

/** Gives how the call is refused, if it is. */
async function askHandlers(call: CallCore, replacement: Replacement): Promise<Ending | undefined> {
  for (const handler of call.context.handlers) {
    const decision = await handler.onReplace?.(call.face, replacement);
    if (decision === undefined || decision?.action === 'pass') continue;
    if (decision?.action === 'accept') return undefined;
    if (decision?.action === 'reject') return rejection(decision.status, decision);
    throw new SessionError('INVALID_ARGUMENT', 'onReplace must return accept(), reject() or pass()');
  }
  return replacement.sender === 'stranger' ? rejection(403, { reason: 'Not Your Call' }) : undefined;
}
