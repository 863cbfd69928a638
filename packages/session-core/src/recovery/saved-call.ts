import type { Source, StoredSession } from '@tipring/dialog-core';
import { type Address, type HeaderField, SipHeaders, Uri } from '@tipring/sip-core';
import type { SavedSeat } from '../bridge/core.ts';
import type { CallCore } from '../call/core.ts';
import type { Ending } from '../call/end.ts';
import type { Identity, Particulars } from '../call/identity.ts';
import { type SavedLeg, saveLeg } from './saved-leg.ts';
import type { StoredCall } from './store.ts';

interface SavedAddress {
  readonly displayName: string | undefined;
  readonly uri: string;
  readonly params: [string, string][];
}

export interface SavedParticulars extends Identity {
  readonly sipCallId: string | undefined;
  readonly target: string;
  readonly from: SavedAddress;
  readonly to: SavedAddress;
  readonly source: Source | undefined;
  readonly headers: readonly HeaderField[];
  readonly assertedIdentity: SavedAddress | undefined;
}

/** A `CallCore` as plain JSON. Other calls are named by their ids. */
export interface SavedCall {
  readonly direction: 'incoming' | 'outgoing';
  readonly particulars: SavedParticulars;
  /** For each of the manager's handlers, whether it hears of this call. */
  readonly handlers: readonly boolean[];
  /** Milliseconds since 1970. */
  readonly answeredAt: number | undefined;
  readonly endedAt: number | undefined;
  /** How it has ended, or is about to. */
  readonly ending: Pick<Ending, 'reason' | 'by' | 'status' | 'headers'> | undefined;
  readonly isHeldByUser: boolean;
  readonly peer: string | undefined;
  /** Whether it and its `peer` are one conversation. */
  readonly isLinked: boolean;
  readonly parent: string | undefined;
  readonly replaces: string | undefined;
  readonly seat: SavedSeat | undefined;
  /** Only if it can go on. */
  readonly leg: SavedLeg | undefined;
  /** Who is at the far end of that leg, if not whom `particulars` names. */
  readonly farEnd: SavedParticulars | undefined;
}

/** All that is stored under one id. */
export interface Sheet extends StoredCall {
  /** Absent once its end has been told of. */
  readonly call?: SavedCall | undefined;
  readonly data?: Record<string, unknown>;
  readonly notes?: Record<string, unknown>;
  /** Sessions whose far ends may not know yet that they are over. */
  readonly leftovers?: readonly StoredSession[];
  /** In place of all the above, under an id that starts with `DOCUMENT`. */
  readonly document?: unknown;
}

export const DOCUMENT = 'document:';

/** A callee who has answered is of no use without its caller. */
export function canGoOn(call: CallCore): boolean {
  const isHalfJoined = !call.link && call.peer?.peer === call && call.peer.decided === 'forward';
  return call.isEstablished && !call.ending && !call.endsAs && !isHalfJoined && call.leg?.owner === call;
}

export function saveCall(call: CallCore): SavedCall {
  const { clock, handlers } = call.context;
  const onWall = (at: number | undefined): number | undefined =>
    at === undefined ? undefined : Math.round(clock.wallTime() - clock.now() + at);
  const ending = call.ending ?? call.endsAs;
  const leg = canGoOn(call) ? call.leg : undefined;
  const isOrphan = call.handlers.some((handler) => !handlers.includes(handler));
  return {
    direction: call.direction,
    particulars: saveParticulars(call.particulars),
    // A call whose handlers have been replaced comes back to all of the next program's.
    handlers: isOrphan ? [true] : handlers.map((handler) => call.handlers.includes(handler)),
    answeredAt: onWall(call.answeredAt),
    endedAt: onWall(call.endedAt),
    ending: ending && { reason: ending.reason, by: ending.by, status: ending.status, headers: ending.headers },
    isHeldByUser: call.isHeldByUser,
    peer: call.peer?.id,
    isLinked: call.link !== undefined,
    parent: call.parent?.id,
    replaces: call.replaces?.id,
    seat: call.bridge?.saveSeat(call),
    leg: leg && saveLeg(leg),
    farEnd: leg?.farEnd && saveParticulars(leg.farEnd),
  };
}

function saveAddress({ displayName, uri, params }: Address): SavedAddress {
  return { displayName, uri: uri.toString(), params: [...params] };
}

function readAddress({ displayName, uri, params }: SavedAddress): Address {
  return { displayName, uri: Uri.from(uri), params: new Map(params) };
}

function saveParticulars(particulars: Particulars): SavedParticulars {
  const { target, from, to, headers, assertedIdentity } = particulars;
  return {
    ...particulars,
    target: target.toString(),
    from: saveAddress(from),
    to: saveAddress(to),
    headers: [...headers],
    assertedIdentity: assertedIdentity && saveAddress(assertedIdentity),
  };
}

export function readParticulars(saved: SavedParticulars): Particulars {
  const { target, from, to, headers, assertedIdentity } = saved;
  return {
    ...saved,
    target: Uri.from(target),
    from: readAddress(from),
    to: readAddress(to),
    headers: SipHeaders.from(headers),
    assertedIdentity: assertedIdentity && readAddress(assertedIdentity),
  };
}
