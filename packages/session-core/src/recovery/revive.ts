import type { Restoration, RestoredSession, SessionUser } from '@tipring/dialog-core';
import { BridgeCore } from '../bridge/core.ts';
import type { Call } from '../call/call.ts';
import { CallCore } from '../call/core.ts';
import type { Context } from '../context.ts';
import { Link } from '../forward/link.ts';
import { Direct } from '../leg/direct.ts';
import type { Leg } from '../leg/leg.ts';
import type { Keeper } from './keeper.ts';
import { type Reopened, reopen } from './reopen.ts';
import { resume } from './resume.ts';
import type { SavedCall, Sheet } from './saved-call.ts';
import { restoreLeg } from './saved-leg.ts';

/** So many calls start to signal in each millisecond, lest thousands flood a proxy or our own socket. */
const CALLS_PER_MS = 4;

interface Revived extends Reopened {
  readonly saved: SavedCall;
  readonly call: CallCore;
  readonly leg: Leg<RestoredSession> | undefined;
}

/** Makes calls of what was stored, all in one instant, and gives those that go on. */
export async function revive(
  context: Context,
  keeper: Keeper,
  sheets: readonly Sheet[],
  isOwn: boolean,
): Promise<Call[]> {
  const { calls, clock, manager } = context;
  // One that was let go a moment ago may still be closing its media.
  await Promise.all(sheets.map(({ id }) => calls.get(id)?.ending && calls.get(id)?.ended));
  const diedAt = sheets.reduce((latest, { savedAt }) => Math.max(latest, savedAt || 0), 0);
  const isTooLate = clock.wallTime() - diedAt > keeper.maxOutageMs;
  const fresh = sheets.filter(({ id }) => !calls.get(id));
  const reopened = [...(await reopen(context, fresh, { isOwn, isTooLate })).values()];
  if (!context.agent.isAvailable) {
    await Promise.all(reopened.map(({ media }) => media?.suspend()));
    return [];
  }

  keeper.lostAt = diedAt;
  const all = new Map<string, Revived>();
  for (const each of reopened) {
    const { id } = each.sheet;
    const revived = rebuild(context, each, diedAt);
    if (revived) all.set(id, revived);
    else keeper.add(id, undefined);
    keeper.inherit(each.sheet);
    const ownLeg = revived?.leg ? [] : (each.restoration ?? []);
    for (const leftover of each.leftovers.concat(ownLeg)) hangUp(context, keeper, leftover, each);
    if (each.ending) void each.media?.close();
  }
  join(context, all);

  for (const { call } of all.values()) manager.emit('callLoaded', call.face);
  for (const { call, ending } of all.values()) if (ending) call.finish(ending);
  const survivors = [...all.values()].filter(({ call }) => !call.ending);
  for (const [index, { call, leg }] of survivors.entries())
    if (leg) resume(call, leg, keeper.cutOff, Math.floor(index / CALLS_PER_MS));
  for (const { call } of survivors) if (!call.ending) manager.emit('callRecovered', call.face);
  for (const { call } of survivors) call.onRecovered();
  if (all.size > 0)
    context.logger.info({ legs: survivors.length, ended: all.size - survivors.length }, 'Recovered calls');
  return survivors.map(({ call }) => call.face);
}

function rebuild(context: Context, reopened: Reopened, diedAt: number): Revived | undefined {
  const { sheet, particulars, restoration, media, ending } = reopened;
  const saved = sheet.call;
  if (!saved || !particulars) return undefined;
  const { handlers, clock } = context;
  const call = new CallCore(context, saved.direction, particulars, undefined, sheet.id);
  call.data = sheet.data ?? {};
  call.decided = saved.direction === 'incoming' ? 'accept' : undefined;
  call.isHeldByUser = saved.isHeldByUser;
  // If the program now has other handlers, there is no telling which is which.
  const isSameProgram = saved.handlers.length === handlers.length;
  call.handlers = handlers.filter((_, index) =>
    isSameProgram ? saved.handlers[index] : saved.handlers.includes(true),
  );
  const leg = saved.leg && restoration && !ending ? restoreLeg(call, saved.leg, restoration, media) : undefined;
  if (leg) leg.farEnd = reopened.farEnd;
  call.leg = leg;
  call.isEstablished = leg !== undefined;
  const until = ending ? (saved.endedAt ?? diedAt) : clock.wallTime();
  if (saved.answeredAt !== undefined) call.markAnswered(Math.max(0, until - saved.answeredAt));
  return { ...reopened, saved, call, leg };
}

/** Ends a session that no call has a use for. */
function hangUp({ registrar }: Context, keeper: Keeper, restoration: Restoration, reopened: Reopened): void {
  const { sheet, ending, farEnd, particulars } = reopened;
  const ignore = (): void => {};
  const user: SessionUser = {
    negotiator: { offer: () => '', answer: () => ({ status: 481 }), accept: () => false, rollback: ignore },
    ...{ onProgress: ignore, onConfirmed: ignore, onEnded: ignore, onRequest: ignore, onRefer: ignore },
    onChanged: () => keeper.touch(sheet.id, session),
  };
  const session = restoration.create(user);
  const bindingsOf = (user: string) => registrar?.bindings(user) ?? [];
  if (session.dialog?.isCutOff) void keeper.cutOff.wait(session.dialog, farEnd ?? particulars ?? {}, bindingsOf);
  session.end(sheet.call ? ending?.headers : undefined);
}

/** Bridges come before links, which leave the audio of a bridged call alone. */
function join(context: Context, all: ReadonlyMap<string, Revived>): void {
  const find = (id: string | undefined): CallCore | undefined => (id === undefined ? undefined : context.calls.get(id));
  const seated = [...all.values()].flatMap(({ call, leg, saved: { seat } }) => (leg && seat ? [{ call, seat }] : []));
  const bridges = new Map<string, BridgeCore>();
  for (const { call, seat } of seated.sort((a, b) => a.seat.order - b.seat.order)) {
    const bridge = bridges.get(seat.bridge) ?? new BridgeCore(context, [], seat.bridge);
    bridges.set(seat.bridge, bridge);
    try {
      bridge.restoreSeat(call, seat);
    } catch (error) {
      context.report(error, call.face);
    }
  }
  for (const { call, leg, saved } of all.values()) {
    const peer = all.get(saved.peer ?? '');
    call.parent = find(saved.parent)?.face;
    call.replaces = find(saved.replaces);
    if (!leg) call.peer = peer?.call;
    if (!leg || !saved.isLinked || !peer?.leg || peer.saved.peer !== call.id) continue;
    leg.negotiation.source ??= new Direct(leg, peer.leg);
    peer.leg.negotiation.source ??= new Direct(peer.leg, leg);
    if (!call.link) new Link(call, peer.call);
  }
}
