import { type Call, type Decision, defer, pass, reject, type Transfer } from '@tipring/session-core';
import type { ActiveWork } from './agent-call.ts';
import { conversationOf } from './conversation.ts';

// Transfers that an agent makes with the phone's own transfer key (RFC 5589).

/** A second call from an agent who has a caller, to a queue or to a free agent, is a consultation. */
export function decideConsultation({ agentCalls }: ActiveWork, call: Call): Decision | undefined {
  const conversation = call.replaces ? undefined : conversationOf(agentCalls.get(call.authenticatedAs ?? ''));
  const to = conversation?.find(call.target.user ?? '');
  if (!conversation || !to) return undefined;
  // A colleague who is paused may still be called, as anyone may.
  if (conversation.whyUnavailable(to)) return to.agent === undefined ? reject(486) : undefined;
  conversation.consult(to, call);
  return defer();
}

export function decideTransfer(
  { agentCalls }: ActiveWork,
  legs: WeakSet<Call>,
  { call, target, consultation }: Transfer,
): Decision {
  if (!legs.has(call)) return consultation && isAgentLeg(agentCalls, consultation) ? reject(403) : pass();
  const agentCall = agentCalls.get(call.authenticatedAs ?? '');
  const conversation = agentCall?.leg === call ? conversationOf(agentCall) : undefined;
  // Neither a caller nor a supervisor may send an agent elsewhere.
  if (!conversation) return reject(403);
  if (consultation && consultation === conversation.consultation?.line) {
    conversation.completeTransfer();
    return defer();
  }
  const to = consultation ? undefined : conversation.find(target.user ?? '');
  if (!to) return pass();
  if (conversation.whyUnavailable(to)) return reject(486);
  conversation.transfer(to);
  return defer();
}

function isAgentLeg(agentCalls: ActiveWork['agentCalls'], call: Call): boolean {
  return agentCalls.get(call.authenticatedAs ?? '')?.leg === call;
}
