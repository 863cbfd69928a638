import type { Restoration } from '@tipring/dialog-core';
import type { MediaSession } from '@tipring/media-core';
import type { Ending } from '../call/end.ts';
import type { Particulars } from '../call/identity.ts';
import type { Context } from '../context.ts';
import { UNREADABLE } from './check-stored.ts';
import { readParticulars, type Sheet } from './saved-call.ts';
import { groupCalls } from './store.ts';

/** The slow half of taking up stored calls: finding their sockets, and judging which can go on. */

export const INTERRUPTED: Ending = {
  reason: 'interrupted',
  by: 'local',
  status: 503,
  headers: [['Reason', 'Q.850;cause=41;text="Temporary failure"']],
};

export interface Reopened {
  readonly sheet: Sheet;
  readonly particulars: Particulars | undefined;
  readonly farEnd: Particulars | undefined;
  /** That of its leg. */
  readonly restoration: Restoration | undefined;
  readonly leftovers: readonly Restoration[];
  media?: MediaSession | undefined;
  /** Set if it cannot go on. */
  ending: Ending | undefined;
}

/** `isOwn`: this machine had them, so their ports may be had again. A sheet that makes no sense is left out. */
export async function reopen(
  context: Context,
  sheets: readonly Sheet[],
  { isOwn, isTooLate }: { readonly isOwn: boolean; readonly isTooLate: boolean },
): Promise<Map<string, Reopened>> {
  const all = new Map<string, Reopened>();
  const read = await Promise.all(
    sheets.map((sheet) =>
      findSockets(context, sheet, isTooLate).catch((err) => context.logger.error({ err, call: sheet.id }, UNREADABLE)),
    ),
  );
  for (const each of read) if (each) all.set(each.sheet.id, each);
  endLonePeers(all);
  const groups = groupCalls([...all.values()].map(({ sheet }) => sheet)).map((group) =>
    group.flatMap(({ id }) => all.get(id) ?? []),
  );
  // All that stay in place go first, lest another be given their ports.
  if (isOwn) await Promise.all(groups.map((group) => openMedia(context, group, false)));
  await Promise.all(groups.map((group) => openMedia(context, group, true)));
  for (const each of all.values()) if (each.sheet.call?.leg?.anchored && !each.media) each.ending ??= INTERRUPTED;
  endLonePeers(all);
  return all;
}

async function findSockets({ agent, clock, logger }: Context, sheet: Sheet, isTooLate: boolean): Promise<Reopened> {
  const { call, leftovers = [] } = sheet;
  const [restoration, ...others] = await Promise.all(
    [call?.leg?.session, ...leftovers].map(
      (session) =>
        session &&
        agent
          .restoreSession(session, clock.wallTime() - sheet.savedAt)
          .catch((err) => void logger.warn({ err, call: sheet.id }, 'The far end of a stored call cannot be reached')),
    ),
  );
  return {
    sheet,
    particulars: call && readParticulars(call.particulars),
    farEnd: call?.farEnd && readParticulars(call.farEnd),
    restoration,
    leftovers: others.filter((other) => other !== undefined),
    ending: call?.ending ?? (restoration && !isTooLate ? undefined : INTERRUPTED),
  };
}

/** As in a `Link`: a call ends with its peer, unless it is in a conference. */
function endLonePeers(all: ReadonlyMap<string, Reopened>): void {
  const seats = new Map<string | undefined, number>();
  for (const { sheet, ending } of all.values()) {
    const bridge = sheet.call?.seat?.bridge;
    if (bridge && !ending) seats.set(bridge, (seats.get(bridge) ?? 0) + 1);
  }
  for (const each of all.values()) {
    const { id, call } = each.sheet;
    if (!call?.leg || each.ending) continue;
    const peer = call.isLinked ? all.get(call.peer ?? '') : undefined;
    if (peer && !peer.ending && peer.sheet.call?.peer === id) continue;
    const isDirect = !call.leg.anchored && call.leg.fixed === undefined;
    const { reason, headers } = peer?.ending ?? INTERRUPTED;
    if (isDirect || (call.isLinked && (seats.get(call.seat?.bridge) ?? 0) < 2))
      each.ending = { reason, by: 'peer', headers };
  }
}

/** The first goes ahead, so that the others can start on its worker. */
async function openMedia(context: Context, group: readonly Reopened[], isAfresh: boolean): Promise<void> {
  const [first, ...others] = group.filter(({ sheet, restoration, media, ending }) => {
    const mayStay = !sheet.mayBeStale && !restoration?.hasMoved;
    return sheet.call?.leg?.anchored && !media && !ending && (isAfresh || mayStay);
  });
  const open = async (each: Reopened): Promise<void> => {
    const { anchored, peerAddress } = each.sheet.call?.leg ?? {};
    const { flow } = each.restoration ?? {};
    if (!anchored || !flow) return;
    const signallingAddress = peerAddress ?? flow.remote.address;
    const publicAddress = context.agent.publicAddressFor(signallingAddress);
    const afresh = isAfresh ? { address: flow.local.address, publicAddress, signallingAddress } : undefined;
    try {
      const beside = group.find(({ media }) => media)?.media;
      each.media = await context.media.restoreSession(anchored.media, { beside, afresh });
    } catch (err) {
      const text = isAfresh ? 'No media for a stored call' : 'A stored call cannot have its ports back';
      context.logger.warn({ err, call: each.sheet.id }, text);
    }
  };
  if (first) await open(first);
  await Promise.all(others.map(open));
}
