import type { Bridge, Call } from '@tipring/session-core';

/** The name under which one node calls another. No user's name has a tilde. */
export const NODE_USER = '~node';

/** Followed by the room's digest, this is the number that a link calls. */
export const ROOM_PREFIX = '~room-';

/** Marks the `data` of a link that this node dials. */
export const ROOM_LINK: unique symbol = Symbol('room link');

/** Whether the call joins two nodes' parts of a conference. Such a call belongs to no user, and has no record. */
export function isRoomLink({ direction, authenticatedAs, target, data }: Call): boolean {
  if (direction === 'outgoing') return ROOM_LINK in data;
  return authenticatedAs === NODE_USER && (target.user?.startsWith(ROOM_PREFIX) ?? false);
}

/** The calls in a conference's bridge, without the links to other nodes. */
export function callersIn(bridge: Bridge | undefined): Call[] {
  return bridge?.calls.filter((call) => !isRoomLink(call)) ?? [];
}
