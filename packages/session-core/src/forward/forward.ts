import type { HeaderField } from '@tipring/sip-core';
import { assertUndecided, unansweredInvite } from '../call/answer.ts';
import type { Call } from '../call/call.ts';
import type { CallCore } from '../call/core.ts';
import { awaitDecision } from '../call/decide.ts';
import type { Ending } from '../call/end.ts';
import type { Context } from '../context.ts';
import type { ForwardOptions } from '../decision.ts';
import { checkOrder, redirectTargets } from '../dial/hunt.ts';
import { type CheckedTarget, checkCodecs, checkTargets, type Targets, waysTo } from '../dial/target.ts';
import { SessionError } from '../error.ts';
import { checkChoice } from '../known-options.ts';
import { Reroute } from '../transfer/reroute.ts';
import { senderFor, withCallerHeaders } from './identity.ts';
import { ForwardSetup } from './setup.ts';
import { relayedStatus } from './status.ts';

/** The leg that answered a forward, or the status with which all failed. */
export interface ForwardResult {
  /** The leg that answered, if one did. */
  readonly peer?: Call;
  /** 200, or why not: 487 if the caller gave up, and 302 if a redirect took the caller elsewhere. */
  readonly status: number;
}

/** Never rejects for what the far ends do. */
export async function forward(caller: CallCore, targets: Targets, options: ForwardOptions): Promise<ForwardResult> {
  if (caller.ending) return { status: 487 };
  if (!caller.isAnswered || caller.decided === 'forward') assertUndecided(caller, 'forward');
  const isAboutToBeLinked = caller.peer?.decided === 'forward' && caller.peer.peer === caller && !caller.peer.ending;
  if (caller.link || caller.bridge || isAboutToBeLinked)
    throw new SessionError('INVALID_STATE', 'Cannot forward a call that is joined to another');
  checkOrder(options.order);
  checkChoice('mode', options.mode, 'bridge', 'redirect');
  checkChoice('media', options.media, 'anchored', 'direct');
  checkChoice('redirects', options.redirects, 'route', 'follow', 'refuse');
  checkChoice('onFailure', options.onFailure, 'end', 'keep');
  checkCodecs(caller.context, options.callerCodecs);
  const checked = checkTargets(caller.context, targets, options, senderFor(caller));
  if (options.mode === 'redirect') return redirect(caller, checked);

  const decidedBefore = caller.decided;
  caller.decided = 'forward';
  if (!caller.isAnswered) caller.deadline?.cancel();
  const setup = new ForwardSetup(
    caller,
    checked.map((target) => withCallerHeaders(caller, target)),
    options,
  );
  const { callee } = setup;
  const failure = await setup.run();
  if (!failure) {
    caller.decided = 'accept';
    return { peer: callee.face, status: 200 };
  }

  const isRerouted = failure.reason === 'redirected' && (options.redirects ?? 'route') === 'route';
  const ending = isRerouted ? await routeRedirect(caller, callee, failure) : failure;
  if (!ending) return { status: 302 };
  if (caller.ending) return { status: statusOfEnded(caller) };
  const status = relayedStatus(ending.status ?? 480);
  if (options.onFailure === 'keep') {
    caller.decided = decidedBefore;
    caller.peer = undefined;
    if (!caller.isAnswered) awaitDecision(caller);
  } else {
    const reason = ending.reason === 'redirected' || ending.reason === 'cancelled' ? 'rejected' : ending.reason;
    caller.finish({
      ...ending,
      reason,
      by: 'peer',
      status,
      phrase: status === ending.status ? ending.phrase : undefined,
    });
  }
  return { status };
}

function statusOfEnded({ ending }: CallCore): number {
  return ending?.status ?? 487;
}

/** Gives the handler each target of a 3xx, as a call from whoever sent it. Undefined if one was taken. */
async function routeRedirect(caller: CallCore, callee: CallCore, failure: Ending): Promise<Ending | undefined> {
  const { particulars } = callee;
  const tally = { count: 0 };
  let last: Ending | undefined = failure;
  for (const target of (failure.status ?? 0) <= 302 ? redirectTargets(particulars, particulars.target) : []) {
    if (!last || caller.ending) break;
    last = await new Reroute(caller, { kind: 'redirected', target, by: particulars, tally }).run();
  }
  return last;
}

async function redirect(caller: CallCore, targets: readonly CheckedTarget[]): Promise<ForwardResult> {
  const lookup = caller.context.staleContacts?.removeAmong(targets);
  if (lookup) await lookup;
  if (caller.ending) return { status: 487 };
  if (!caller.reroute && !unansweredInvite(caller.leg))
    throw new SessionError('INVALID_STATE', 'Cannot redirect a call that is answered');
  const contacts = contactsOf(caller.context, targets);
  const status = contacts.length > 0 ? 302 : 480;
  caller.finish({
    reason: status === 302 ? 'redirected' : 'unreachable',
    by: 'local',
    status,
    headers: [...contacts, ...(targets[0]?.headers ?? [])],
  });
  return { status };
}

function contactsOf(context: Context, targets: readonly CheckedTarget[]): HeaderField[] {
  return targets
    .flatMap((target) => waysTo(context, target))
    .map(({ destination }) => ['Contact', `<${destination.uri}>`]);
}
