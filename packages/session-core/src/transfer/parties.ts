import { parseReplaces } from '@tipring/dialog-core';
import { CallCore } from '../call/core.ts';
import type { Particulars } from '../call/identity.ts';
import type { Context } from '../context.ts';
import { Leg } from '../leg/leg.ts';

/** The call that a Replaces header names, if it is one of ours. */
export function findReplaced({ agent }: Context, header: string): CallCore | undefined {
  const replaces = parseReplaces(header);
  const leg = replaces && agent.findSession(replaces)?.user;
  return leg instanceof Leg && leg.owner instanceof CallCore ? leg.owner : undefined;
}

/** A rerouted call has the identity of whoever rerouted it. The phone at its far end has its own. */
export function farEndOf(call: CallCore): Particulars {
  return call.leg?.farEnd ?? call.particulars;
}

/** Who is at the far end of a leg, and where its signalling comes from. */
export type Party = Pick<Particulars, 'authenticatedAs' | 'trunk' | 'source'>;

/** Where nobody has to prove who they are, anyone passes. One whom we dialled by URI is known only by address. */
export function isSameParty({ gate }: Context, a: Party, b: Party): boolean {
  if (!gate.authenticator) return true;
  if (gate.admits(a) && gate.admits(b)) return a.authenticatedAs === b.authenticatedAs && a.trunk === b.trunk;
  return a.source !== undefined && a.source.address === b.source?.address;
}

/**
 * Whether a Replaces header names one of our dialogs as its far end knows it. If we passed that on, the phone would
 * give up its call for the new one.
 */
export function namesFarEnd({ agent }: Context, header: string): boolean {
  const replaces = parseReplaces(header);
  const reversed = replaces && { ...replaces, localTag: replaces.remoteTag, remoteTag: replaces.localTag };
  return reversed !== undefined && agent.findSession(reversed) !== undefined;
}
