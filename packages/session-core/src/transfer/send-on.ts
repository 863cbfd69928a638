import { Uri } from '@tipring/sip-core';
import type { CallCore } from '../call/core.ts';
import { syncHold } from '../call/hold.ts';
import { checked, SessionError } from '../error.ts';
import { anchor } from './anchor.ts';
import { farEndOf } from './parties.ts';
import { failureStatus, Reroute } from './reroute.ts';
import { resultOf, type TransferResult } from './transferor.ts';

/** Whose permissions a rerouted call has. */
export interface RerouteOptions {
  /** The new call's `authenticatedAs`. By default it has the identity of the `peer`, or else of the far end itself. */
  readonly as?: string | undefined;
}

/** Does to `party` what the transfer key of its peer's phone would, so that no far end need know of REFER. */
export async function sendOn(party: CallCore, number: string, { as }: RerouteOptions): Promise<TransferResult> {
  if (party.ending) return resultOf(487);
  if (!party.isAnswered) throw new SessionError('INVALID_STATE', 'A transfer needs an answered call');
  const left = party.link?.other(party);
  const isMoving = (call?: CallCore): boolean => !!call && (call.isTransferring || call.isRerouting);
  if (isMoving(party) || isMoving(left) || (party.peer && !party.peer.ending && !left))
    throw new SessionError('INVALID_STATE', 'This call is already being transferred or forwarded');
  if (typeof number !== 'string' || number === '') throw new SessionError('INVALID_ARGUMENT', 'Give a number');
  if (as !== undefined && (typeof as !== 'string' || as === ''))
    throw new SessionError('INVALID_ARGUMENT', "as must be a user's name");
  const target = checked(() =>
    Uri.from({ user: number, host: party.context.agent.addresses[0]?.address ?? 'localhost' }),
  );
  const own = farEndOf(left && party.context.gate.admits(farEndOf(left)) ? left : party);
  const by = as === undefined ? own : { ...own, authenticatedAs: as, trunk: undefined };

  // From here on the peer may hang up without taking the party with it.
  party.isRerouting = true;
  if (left) left.isTransferring = true;
  left?.refreshState();
  try {
    await party.whenEstablished();
    if (!(await anchor(party))) return resultOf(488);
    const failure = await new Reroute(party, { kind: 'transferred', target, by }).run();
    if (failure) return resultOf(party.ending ? 487 : failureStatus(failure));
    left?.finish({ reason: 'transferred', by: 'local' });
    return resultOf(200);
  } finally {
    party.isRerouting = false;
    if (left) left.isTransferring = false;
    left?.refreshState();
    party.link?.passEnd();
    if (!party.ending) void syncHold(party);
  }
}
