import { parseReplaces } from '@tipring/dialog-core';
import { CallCore } from '../call/core.ts';
import type { Identity } from '../call/identity.ts';
import type { Context } from '../context.ts';
import { Leg } from '../leg/leg.ts';

/** The call that a Replaces header names, if it is one of ours. */
export function findReplaced({ agent }: Context, header: string): CallCore | undefined {
  const replaces = parseReplaces(header);
  const leg = replaces && agent.findSession(replaces)?.user;
  return leg instanceof Leg && leg.owner instanceof CallCore ? leg.owner : undefined;
}

/** A rerouted call has the identity of whoever rerouted it. The phone at its far end has its own. */
export function farEndOf(call: CallCore): CallCore['particulars'] {
  return call.leg?.farEnd ?? call.particulars;
}

/** One who has not proved who they are could be anyone, and so passes. */
export function isSameParty(a: Identity, b: Identity): boolean {
  const isKnown = (identity: Identity): boolean => (identity.authenticatedAs ?? identity.trunk) !== undefined;
  return !isKnown(a) || !isKnown(b) || (a.authenticatedAs === b.authenticatedAs && a.trunk === b.trunk);
}
