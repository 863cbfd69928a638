import type { Bridge, Call } from '@tipring/session-core';

/** The name under which one node calls another. No user's name has a tilde. */
export const NODE_USER = '~node';

/** Followed by the room's digest, this is the number that a link calls. */
export const ROOM_PREFIX = '~room-';

/** In the `data` of a link that we dial. */
export const ROOM_LINK: unique symbol = Symbol('room link');

/** Whether it joins two nodes' parts of a conference. Such a call is nobody's, and has no record. */
export function isRoomLink({ direction, authenticatedAs, target, data }: Call): boolean {
  if (direction === 'outgoing') return ROOM_LINK in data;
  return authenticatedAs === NODE_USER && (target.user?.startsWith(ROOM_PREFIX) ?? false);
}

/** Those in a conference's bridge who are people, and not links. */
export function callersIn(bridge: Bridge | undefined): Call[] {
  return bridge?.calls.filter((call) => !isRoomLink(call)) ?? [];
}
