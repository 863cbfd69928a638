import type { Call } from '@tipring/session-core';
import type { Replica } from '../share/replica.ts';
import type { Acd } from './acd.ts';
import { ActiveAgentCall, type ActiveWork } from './agent-call.ts';
import { conversationOf } from './conversation.ts';
import { isOver } from './leg.ts';
import { QueuedCall } from './queued-call.ts';
import { roleOf, type SavedAgentCall, type SavedQueuedCall, type SavedWrapUp } from './saved.ts';
import { recoverVoicemail } from './voicemail.ts';
import { WrapUp } from './wrap-up.ts';

// Resumes the calls that another process has stored. Any call that a row names may have failed to recover.

/** What is needed to resume stored calls. */
export interface ResumeContext {
  readonly acd: Acd;
  readonly active: ActiveWork;
  readonly replica: Replica;
  /** Makes the agent busy with work that the node `from` began. Returns false if they have other work on this node. */
  adoptWork(agent: string, work: 'on-call' | 'wrap-up', from: string): boolean;
}

/**
 * Resumes a recovered caller, together with their agent, supervisors and consultation. A recovered agent or supervisor
 * leg that no caller claims is hung up.
 */
export function resumeCall(context: ResumeContext, call: Call): void {
  const { acd, active, replica } = context;
  const role = roleOf(acd.manager, call);
  if (role === undefined || acd.legs.has(call)) return;
  if (typeof role === 'string') return void acd.after(0, () => acd.legs.has(call) || call.hangup());
  const saved = replica.foreignRow(role.visit) && replica.read<SavedQueuedCall>(role.visit);
  if (saved?.call !== call.id) return;
  const queuedCall = new QueuedCall(
    acd,
    active,
    call,
    { ...saved.caller, data: call.data },
    saved.callbackTo,
    role.visit,
  );
  const resume = (key: string) => resumeAgentCall(context, key, queuedCall);
  const { agentCall, talk } = (saved.stage === 'talk' && resume(saved.handling)) || {};
  queuedCall.resume(saved, agentCall);
  conversationOf(agentCall)?.setHeld(talk?.isParked ?? false);
  if (!talk?.consultation) return;
  const { queue, agent, colleague: key, line: id } = talk.consultation;
  const line = liveCall(acd, id);
  const colleague = id === undefined || line ? resume(key)?.agentCall : undefined;
  if (colleague) conversationOf(agentCall)?.openConsultation({ queue: acd.queueNamed(queue), agent }, line, colleague);
}

/** Resumes a stored wrap-up, or starts one for an agent whose call was lost when its process died at `diedAt`. */
export function resumeWrapUp(
  { acd, active, adoptWork }: ResumeContext,
  key: string,
  saved: SavedAgentCall | SavedWrapUp,
  from: string,
  diedAt: number,
): void {
  const wrapUp = new WrapUp(acd, active.wrapUps, key, 'talk' in saved ? interruptedWrapUp(acd, saved, diedAt) : saved);
  if (adoptWork(saved.agent, 'wrap-up', from)) wrapUp.start();
  else wrapUp.report();
}

/** Closes the row of a caller whose call was lost when its process died at `diedAt`. A wait counts as abandoned. */
export function closeLostCall(acd: Acd, key: string, saved: SavedQueuedCall, diedAt: number): void {
  acd.persistence?.replica.delete(key);
  recoverVoicemail(acd, saved);
  if (saved.stage !== 'wait') return;
  const { caller, queue, since } = saved;
  const waitMs = Math.max(0, Math.round(diedAt - since));
  const wait = { caller, queue, outcome: 'abandoned', waitMs, agent: undefined } as const;
  acd.statistics.countWait(wait, 0);
  acd.report(key, 'waitEnded', wait);
}

function resumeAgentCall({ acd, active, replica, adoptWork }: ResumeContext, key: string, { caller }: QueuedCall) {
  const from = replica.foreignRow(key)?.owner;
  const saved = replica.read<SavedAgentCall | SavedWrapUp>(key);
  if (from === undefined || !saved || !('talk' in saved)) return undefined;
  const { agent, kind, sentBy, note, talk } = saved;
  const leg = liveCall(acd, talk.leg);
  if (!leg || !adoptWork(agent, 'on-call', from)) return undefined;
  const about = { caller, queue: acd.queueNamed(saved.queue), kind, sentBy };
  const agentCall = new ActiveAgentCall(acd, active, agent, leg, about, { key, answeredAt: talk.answeredAt });
  agentCall.note = note;
  for (const { name, mode, leg: id } of talk.supervisors) {
    const supervisor = liveCall(acd, id);
    if (supervisor) agentCall.supervisors.resume(name, mode, supervisor);
  }
  return { agentCall, talk };
}

function interruptedWrapUp(acd: Acd, { talk: { answeredAt }, ...work }: SavedAgentCall, diedAt: number): SavedWrapUp {
  const hungUpAt = Math.max(answeredAt, diedAt);
  const endsAt = hungUpAt + (work.hasHadCaller ? acd.queueNamed(work.queue).wrapUpMs : 0);
  return { ...work, wrapUp: { talkMs: Math.round(hungUpAt - answeredAt), hungUpAt, endsAt, ending: 'interrupted' } };
}

function liveCall({ manager }: Acd, id: string | undefined): Call | undefined {
  const call = id === undefined ? undefined : manager.getCall(id);
  return call && !isOver(call) ? call : undefined;
}
