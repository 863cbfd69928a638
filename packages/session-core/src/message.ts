import type { IncomingRequest, Outcome, Source } from '@tipring/dialog-core';
import type { Address, BodyInit, Uri } from '@tipring/sip-core';
import { type Body, readMessageBody } from './body.ts';
import { rejection } from './call/answer.ts';
import type { Identity } from './call/identity.ts';
import type { Context } from './context.ts';
import type { HuntOptions } from './decision.ts';
import { hopsLeft } from './dial/hops.ts';
import { type CheckedTarget, checkTargets, type Targets, waysTo } from './dial/target.ts';
import { SessionError } from './error.ts';
import { relayedStatus } from './forward/status.ts';

/** The final response to a request. If none came, 408; if it could not be sent, 503; if the call ended first, 487. */
export interface Reply {
  readonly status: number;
  readonly reason: string;
}

/** A MESSAGE outside any call (RFC 3428). */
export interface IncomingMessage extends Body, Identity {
  readonly target: Uri;
  readonly from: Address;
  readonly to: Address;
  readonly source: Source;
}

/** Sends to every phone of a user. The first success is the reply, so that a phone that is off holds no one up. */
export async function sendMessage(
  context: Context,
  targets: readonly CheckedTarget[],
  body: BodyInit,
  maxForwards?: number,
): Promise<Reply> {
  await context.staleContacts?.removeAmong(targets);
  const requests = targets.flatMap((target) =>
    waysTo(context, target).map(({ destination, to }) =>
      context.agent.request('MESSAGE', destination, { ...target, to, bodies: [body], maxForwards }),
    ),
  );
  const { status, reason } = await new Promise<Outcome>((resolve, reject) => {
    const outcomes = requests.map(async (request) => {
      const outcome = await request;
      if (outcome.status < 300) resolve(outcome);
      return outcome;
    });
    Promise.all(outcomes).then(([first]) => resolve(first ?? { status: 480, reason: 'Not Registered' }), reject);
  });
  return { status, reason };
}

export async function receiveMessage(context: Context, request: IncomingRequest, identity: Identity): Promise<void> {
  const { uri: target, from, to } = request.message;
  const message = { ...readMessageBody(request.message), ...identity, target, from, to, source: request.source };
  const handlers = context.handlers.filter((handler) => handler.onMessage);
  for (const handler of handlers) {
    const decision = await handler.onMessage?.(message);
    switch (decision?.action) {
      case 'pass':
        continue;
      case 'accept':
        return void request.respond(200);
      case 'reject': {
        const { phrase, headers } = rejection(decision.status, decision);
        return request.refuse({ status: decision.status, reason: phrase, headers });
      }
      case 'forward':
        return forwardMessage(context, request, decision.targets, decision);
      default:
        throw new SessionError('INVALID_ARGUMENT', 'onMessage must return accept(), reject(), forward() or pass()');
    }
  }
  request.respond(handlers.length > 0 ? 404 : 403, handlers.length > 0 ? {} : { reason: 'Messages Not Accepted' });
}

async function forwardMessage(
  context: Context,
  request: IncomingRequest,
  targets: Targets,
  options: HuntOptions,
): Promise<void> {
  const { from, headers, body } = request.message;
  const { maxForwards, maxBreadth } = hopsLeft(headers);
  const checkedTargets = checkTargets(context, targets, options, {
    displayName: from.displayName,
    user: from.uri.user,
  });
  const count = checkedTargets.flatMap((target) => waysTo(context, target)).length;
  if (maxForwards < 0 || count > maxBreadth) return void request.respond(maxForwards < 0 ? 483 : 440);
  const breadth = ['Max-Breadth', String(Math.floor(maxBreadth / count))] as const;
  const narrowed = checkedTargets.map((target) => ({ ...target, headers: [...target.headers, breadth] }));
  const { status } = await sendMessage(
    context,
    narrowed,
    { type: headers.get('content-type') ?? 'text/plain', content: body },
    maxForwards,
  );
  request.respond(relayedStatus(status));
}
