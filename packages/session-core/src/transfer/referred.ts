import type { Referral } from '@tipring/dialog-core';
import type { HeaderField } from '@tipring/sip-core';
import { rejection } from '../call/answer.ts';
import type { CallCore } from '../call/core.ts';
import type { Ending } from '../call/end.ts';
import { syncHold } from '../call/hold.ts';
import { type DistantConsultation, findDistantConsultation } from '../cluster/consultation.ts';
import type { Context } from '../context.ts';
import type { Decision } from '../decision.ts';
import { dial } from '../dial/dial.ts';
import { hostOf } from '../dial/target.ts';
import { SessionError } from '../error.ts';
import { takePlace } from '../forward/link.ts';
import type { Transfer } from '../handler.ts';
import { customHeaders } from '../headers.ts';
import { anchor } from './anchor.ts';
import { farEndOf, findReplaced, isSameParty, namesFarEnd } from './parties.ts';
import { failureStatus, Reroute, type Rerouting } from './reroute.ts';

/** What we do when a phone's transfer key is pressed (RFC 5589). */

/** The one other party that a call is joined to. */
function partnerOf(call: CallCore): CallCore | undefined {
  return call.link?.other(call) ?? call.bridge?.onlyOther(call);
}

export async function receiveRefer(transferor: CallCore, referral: Referral): Promise<void> {
  const party = partnerOf(transferor);
  if (transferor.isTransferring || transferor.isRerouting || party?.isTransferring) return referral.report(491);
  transferor.isTransferring = true;
  transferor.refreshState();
  let status = 500;
  try {
    status = await transfer(transferor, party, referral);
  } catch (error) {
    transferor.context.report(error, transferor.face);
  }
  const reported = referral.report(status);
  if (status < 300 && party) {
    transferor.endsAs = { reason: 'transferred', by: 'remote' };
    // A BYE that overtook the last NOTIFY would leave the phone in doubt whether its transfer worked.
    await reported;
    transferor.finish(transferor.endsAs);
  }
  transferor.isTransferring = false;
  transferor.refreshState();
  transferor.link?.passEnd();
  if (party && !party.ending) void syncHold(party);
}

/** Gives the status to report. */
async function transfer(transferor: CallCore, party: CallCore | undefined, referral: Referral): Promise<number> {
  const { context } = transferor;
  const { target, replaces } = referral;
  const consultation = replaces === undefined ? undefined : findReplaced(context, replaces);
  if (consultation?.ending || consultation === transferor || (party && consultation === party)) return 481;
  if (consultation && !isSameParty(context, farEndOf(transferor), farEndOf(consultation))) return 403;
  if (!consultation && replaces !== undefined && namesFarEnd(context, replaces)) return 403;
  if (party && !party.isAnswered) return 403;
  if (consultation && [consultation, partnerOf(consultation)].some((call) => call?.isTransferring)) return 491;
  // From here on the transferor may hang up without taking the party with it.
  if (party) party.isRerouting = true;
  try {
    const isElsewhere = party && replaces !== undefined && !consultation && context.options.cluster;
    const distant = isElsewhere ? await findDistantConsultation(transferor, party, replaces) : undefined;
    if (typeof distant === 'number') return distant;
    const asked = { call: transferor.face, target, transferee: party?.face, consultation: consultation?.face };
    const decision = await askHandlers(context, asked);
    if (decision.action === 'reject') return rejection(decision.status, decision).status ?? 603;
    if (decision.action === 'defer') return 200;
    if (!party) return decision.action === 'pass' ? 403 : await callTarget(transferor, referral, decision);
    if (decision.action !== 'forward' && !context.gate.admits(farEndOf(transferor))) return 403;
    if (!(await anchor(transferor)) || !(await anchor(party))) return 488;
    if (distant) return await moveToNode(transferor, party, distant, referral, decision);
    return await moveParty(transferor, party, consultation, referral, decision);
  } finally {
    if (party) party.isRerouting = false;
  }
}

async function askHandlers({ handlers }: Context, transfer: Transfer): Promise<Decision> {
  for (const handler of handlers.filter(({ onTransfer }) => onTransfer)) {
    const decision = await handler.onTransfer?.(transfer);
    if (!decision || !['accept', 'reject', 'forward', 'defer', 'pass'].includes(decision.action)) {
      throw new SessionError(
        'INVALID_ARGUMENT',
        'onTransfer must return accept(), reject(), forward(), defer() or pass()',
      );
    }
    if (decision.action !== 'pass') return decision;
  }
  return { action: 'pass' };
}

function passedHeaders({ request, replaces }: Referral, withReplaces: boolean): HeaderField[] {
  const referredBy = request.message.headers.get('referred-by');
  const fields = { 'Referred-By': referredBy, Replaces: withReplaces ? replaces : undefined };
  return customHeaders(fields);
}

/** With the transferor's permissions, and with news of its progress for the transferor. */
function reroute(
  transferor: CallCore,
  party: CallCore,
  referral: Referral,
  where: Pick<Rerouting, 'target' | 'passedHeaders' | 'decision'>,
): Promise<Ending | undefined> {
  return new Reroute(party, {
    ...where,
    kind: 'transferred',
    by: farEndOf(transferor),
    onRouted: () => referral.accept(),
    onProgress: (status) => void referral.report(status),
  }).run();
}

async function moveParty(
  transferor: CallCore,
  party: CallCore,
  consultation: CallCore | undefined,
  referral: Referral,
  decision: Decision,
): Promise<number> {
  if (consultation && (consultation.link || consultation.bridge) && decision.action !== 'forward') {
    if (!(await anchor(consultation))) return 488;
    if (party.ending || consultation.ending) return 487;
    party.leg?.stopPlaying();
    party.link?.dissolve();
    party.bridge?.remove(party);
    takePlace(consultation, party);
    return succeed(referral, consultation);
  }

  // The consultation still rings, or is with this program itself: the party is sent to the number that it dialled.
  if (consultation && !consultation.isAnswered) consultation.finish({ reason: 'replaced', by: 'remote', status: 487 });
  const failure = await reroute(transferor, party, referral, {
    target: consultation?.direction === 'incoming' ? consultation.particulars.target : referral.target,
    passedHeaders: passedHeaders(referral, !consultation),
    decision: decision.action === 'forward' ? decision : undefined,
  });
  if (failure) return failureStatus(failure);
  return succeed(referral, consultation);
}

function succeed(referral: Referral, consultation: CallCore | undefined): number {
  const ending = { reason: 'replaced', by: 'remote' } as const;
  if (consultation) consultation.endsAs = ending;
  consultation?.touch();
  void referral.report(200).then(() => consultation?.finish(ending));
  return 200;
}

/** As `moveParty`, for a consultation that another node of the cluster has. */
async function moveToNode(
  transferor: CallCore,
  party: CallCore,
  consultation: DistantConsultation,
  referral: Referral,
  decision: Decision,
): Promise<number> {
  const own = decision.action === 'forward' ? decision : undefined;
  const takeover = own ? undefined : consultation.takeover;
  if (!consultation.isAnswered) await consultation.end();
  const failure = await reroute(transferor, party, referral, {
    target: consultation.dialled ?? referral.target,
    passedHeaders: passedHeaders(referral, takeover !== undefined),
    decision: own ?? takeover,
  });
  if (failure) return failureStatus(failure);
  if (!takeover) void referral.report(200).then(consultation.end);
  return 200;
}

/** We are the transferee. The transferor hangs up when it hears that the new call is answered. */
async function callTarget(transferor: CallCore, referral: Referral, decision: Decision): Promise<number> {
  const { context, particulars, direction, leg } = transferor;
  const own = decision.action === 'forward' ? decision : undefined;
  const ourselves = direction === 'incoming' ? particulars.to : particulars.from;
  // Our password is for the server that we are talking to, and goes nowhere else.
  const server = [particulars.target.host, particulars.source?.address];
  const isSameServer = server.includes(referral.target.host) && server.includes(hostOf(referral.target));
  const options = {
    from: { displayName: ourselves.displayName, uri: ourselves.uri },
    credentials: isSameServer ? leg?.session.dialog?.credentials : undefined,
    ...own,
    redirects: undefined,
    headers: [...passedHeaders(referral, true), ...customHeaders(own?.headers)],
  };
  referral.accept();
  const call = await dial(context, own?.targets ?? referral.target, options, transferor);
  call.face.on('progress', ({ status }) => referral.report(status));
  return (await call.whenEstablished()) ? 200 : failureStatus(call.ending);
}
