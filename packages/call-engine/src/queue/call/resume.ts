import type { Call } from '@tipring/session-core';
import type { Replica } from '../share/replica.ts';
import { conversationOf } from './conversation.ts';
import type { Exchange } from './exchange.ts';
import { type ActiveWork, Handling } from './handling.ts';
import { isOver } from './leg.ts';
import { roleOf, type SavedHandling, type SavedVisit, type SavedWrapUp } from './saved.ts';
import { Visit } from './visit.ts';
import { salvageVoicemail } from './voicemail.ts';
import { WrapUp } from './wrap-up.ts';

// Carrying on from what another process has stored. Any of the calls that it names may have failed to come back.

/** What is needed to resume stored calls. */
export interface ResumeContext {
  readonly exchange: Exchange;
  readonly active: ActiveWork;
  readonly replica: Replica;
  /** Makes the agent busy with work that the node `from` began. Returns false if they have other work on this node. */
  seat(agent: string, work: 'on-call' | 'wrap-up', from: string): boolean;
}

/** A caller brings back everyone who was with them. Any other leg of ours that is left over is hung up. */
export function resumeCall(context: ResumeContext, call: Call): void {
  const { exchange, active, replica } = context;
  const role = roleOf(exchange.manager, call);
  if (role === undefined || exchange.legs.has(call)) return;
  if (typeof role === 'string') return void exchange.after(0, () => exchange.legs.has(call) || call.hangup());
  const saved = replica.foreign(role.visit) && replica.read<SavedVisit>(role.visit);
  if (saved?.call !== call.id) return;
  const visit = new Visit(exchange, active, call, { ...saved.caller, data: call.data }, saved.callbackTo, role.visit);
  const resume = (key: string) => resumeHandling(context, key, visit);
  const { handling, talk } = (saved.stage === 'talk' && resume(saved.handling)) || {};
  visit.resume(saved, handling);
  conversationOf(handling)?.setHeld(talk?.isParked ?? false);
  if (!talk?.consultation) return;
  const { queue, agent, colleague: key, line: id } = talk.consultation;
  const line = liveCall(exchange, id);
  const colleague = id === undefined || line ? resume(key)?.handling : undefined;
  if (colleague)
    conversationOf(handling)?.openConsultation({ queue: exchange.queueNamed(queue), agent }, line, colleague);
}

/** For a wrap-up, and for an agent's call that was lost with its process at `diedAt`. */
export function resumeWrapUp(
  { exchange, active, seat }: ResumeContext,
  key: string,
  saved: SavedHandling | SavedWrapUp,
  from: string,
  diedAt: number,
): void {
  const wrapUp = new WrapUp(exchange, active.wrapUps, key, 'talk' in saved ? cutShort(exchange, saved, diedAt) : saved);
  if (seat(saved.agent, 'wrap-up', from)) wrapUp.start();
  else wrapUp.report();
}

/** For a caller whose call was lost with its process at `diedAt`. */
export function settleVisit(exchange: Exchange, key: string, saved: SavedVisit, diedAt: number): void {
  exchange.keeper?.replica.delete(key);
  salvageVoicemail(exchange, saved);
  if (saved.stage !== 'wait') return;
  const { caller, queue, since } = saved;
  const waitMs = Math.max(0, Math.round(diedAt - since));
  const wait = { caller, queue, outcome: 'abandoned', waitMs, agent: undefined } as const;
  exchange.ledger.countWait(wait, 0);
  exchange.report(key, 'waitEnded', wait);
}

function resumeHandling({ exchange, active, replica, seat }: ResumeContext, key: string, { caller }: Visit) {
  const from = replica.foreign(key)?.owner;
  const saved = replica.read<SavedHandling | SavedWrapUp>(key);
  if (from === undefined || !saved || !('talk' in saved)) return undefined;
  const { agent, kind, sentBy, note, talk } = saved;
  const leg = liveCall(exchange, talk.leg);
  if (!leg || !seat(agent, 'on-call', from)) return undefined;
  const about = { caller, queue: exchange.queueNamed(saved.queue), kind, sentBy };
  const handling = new Handling(exchange, active, agent, leg, about, { key, answeredAt: talk.answeredAt });
  handling.note = note;
  for (const { name, mode, leg: id } of talk.supervisors) {
    const supervisor = liveCall(exchange, id);
    if (supervisor) handling.supervisors.resume(name, mode, supervisor);
  }
  return { handling, talk };
}

function cutShort(exchange: Exchange, { talk: { answeredAt }, ...work }: SavedHandling, diedAt: number): SavedWrapUp {
  const hungUpAt = Math.max(answeredAt, diedAt);
  const endsAt = hungUpAt + (work.hasHadCaller ? exchange.queueNamed(work.queue).wrapUpMs : 0);
  return { ...work, wrapUp: { talkMs: Math.round(hungUpAt - answeredAt), hungUpAt, endsAt, ending: 'interrupted' } };
}

function liveCall({ manager }: Exchange, id: string | undefined): Call | undefined {
  const call = id === undefined ? undefined : manager.getCall(id);
  return call && !isOver(call) ? call : undefined;
}
