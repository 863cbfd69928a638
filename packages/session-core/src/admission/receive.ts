import type { IncomingRequest } from '@tipring/dialog-core';
import { CallCore } from '../call/core.ts';
import { decide } from '../call/decide.ts';
import type { Context } from '../context.ts';
import { Leg } from '../leg/leg.ts';
import { receiveMessage } from '../message.ts';
import { checkReplaces, replace } from '../transfer/replace.ts';
import type { Admission, Denial } from './gate.ts';
import { callerIdOf } from './privacy.ts';

/** Takes a new INVITE, MESSAGE or REGISTER past the gate. Never rejects. */
export async function receive(context: Context, request: IncomingRequest): Promise<void> {
  const { method, to } = request.message;
  const { registrar } = context;
  try {
    if (method === 'REGISTER' && !registrar) return request.refuse({ status: 403, reason: 'Not A Registrar' });
    if (method === 'REGISTER' && !(to.uri.isSip && to.uri.user))
      return request.refuse({ status: 400, reason: 'To Names No User' });
    const admission = await context.gate.admit(request);
    if (request.isAnswered) return;
    if ('status' in admission) deny(context, request, admission);
    else if (!context.agent.isAvailable && !isFromCluster(context, admission))
      deny(context, request, { status: 503, reason: 'Shutting Down', why: 'shutdown' });
    else if (method === 'REGISTER') registrar?.receive(request, to.uri.user ?? '', admission.passwordTag);
    else if (method === 'MESSAGE')
      await receiveMessage(context, request, { authenticatedAs: admission.authenticatedAs, trunk: admission.trunk });
    else await receiveInvite(context, request, admission);
  } catch (error) {
    context.report(error);
    request.respond(500);
  }
}

/** Another node calls only on behalf of calls in progress, as to join the halves of a conference. */
function isFromCluster({ options }: Context, { authenticatedAs }: Admission): boolean {
  return authenticatedAs !== undefined && authenticatedAs === options.cluster?.seam.user;
}

function deny({ manager }: Context, request: IncomingRequest, { why, ...refusal }: Denial): void {
  request.refuse(refusal);
  const { method, callId: sipCallId, uri: target, from } = request.message;
  if (why && method === 'INVITE')
    manager.emit('callRefused', {
      sipCallId,
      target,
      from,
      source: request.source,
      status: refusal.status,
      reason: why,
    });
}

async function receiveInvite(context: Context, request: IncomingRequest, admission: Admission): Promise<void> {
  const { uri, to, headers, callId: sipCallId } = request.message;
  const { authenticatedAs, trunk, credentials } = admission;
  const old = headers.has('replaces') ? checkReplaces(context, headers) : undefined;
  if (old && !(old instanceof CallCore)) return request.refuse(old);
  if (!old && context.calls.count >= context.limits.maxCalls && !isFromCluster(context, admission)) {
    context.agent.noteRefusal('calls', request.source.address);
    const retryAfter = ['Retry-After', String(context.overload.retryAfterS(request.message))] as const;
    return deny(context, request, {
      status: 503,
      reason: 'Too Many Calls',
      headers: [retryAfter],
      why: 'too-many-calls',
    });
  }

  const { from, assertedIdentity } = callerIdOf(request.message.from, headers, trunk !== undefined);
  const target = old?.particulars.target ?? uri;
  const particulars = {
    sipCallId,
    target,
    from,
    to,
    headers,
    source: request.source,
    assertedIdentity,
    authenticatedAs,
    trunk,
  };
  const call = new CallCore(context, 'incoming', particulars, old);
  const leg = new Leg(context, call, (user) => context.agent.receiveInvite(request, user));
  leg.session.dialog.credentials = credentials;
  leg.negotiation.remoteSdp = leg.session.offer;
  call.leg = leg;
  await (old ? replace(call, old) : decide(call));
}
