import { parseReplaces, type Refusal } from '@tipring/dialog-core';
import type { SipHeaders } from '@tipring/sip-core';
import { answer, rejection } from '../call/answer.ts';
import type { CallCore } from '../call/core.ts';
import { awaitDecision } from '../call/decide.ts';
import type { Context } from '../context.ts';
import { takePlace } from '../forward/link.ts';
import { anchor } from './anchor.ts';
import { findReplaced } from './parties.ts';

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
    for (const handler of context.handlers) {
      const decision = await handler.onReplace?.(call.face);
      if (decision?.action === 'reject') return call.finish(rejection(decision.status, decision));
      if (decision?.action === 'accept') break;
    }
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
