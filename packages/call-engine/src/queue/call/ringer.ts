import type { Call } from '@tipring/session-core';
import type { Exchange, Request } from './exchange.ts';
import { Handling } from './handling.ts';
import { isAnswered } from './leg.ts';
import { setRole } from './saved.ts';

interface Ringing {
  readonly ticket: string;
  readonly cancel: AbortController;
  leg?: Call;
}

/** Keeps a call that another agent took out of a phone's missed calls (RFC 3326 §3.1). */
const ANSWERED_ELSEWHERE = { Reason: 'SIP;cause=200;text="Call completed elsewhere"' };

/** Rings the agents whom the dispatcher chooses, and tells it whether they answer. */
export class Ringer {
  readonly #exchange: Exchange;
  /** By agent. */
  readonly #ringing = new Map<string, Ringing>();
  /** An agent's leg is known by its `data`, which it has before `dial` returns it. */
  readonly #legData = new WeakSet<object>();

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  hasDialled(call: Call): boolean {
    return this.#legData.has(call.data);
  }

  async ring(agent: string, ticket: string, request: Request): Promise<void> {
    const exchange = this.#exchange;
    const { manager } = exchange;
    const mirror = exchange.keeper?.mirror;
    const { queue, caller, parent, from } = request;
    if (parent && exchange.isHandedOver(parent)) return;
    const ringing: Ringing = { ticket, cancel: new AbortController() };
    const data = { queue: queue.name, callerId: caller.id };
    const options = { from, data, timeoutMs: exchange.current(queue).ringMs, signal: ringing.cancel.signal };
    this.#ringing.set(agent, ringing);
    this.#legData.add(data);
    // If another node has been quicker, the offer is withdrawn meanwhile.
    if (mirror) await mirror.claim(agent);
    if (this.#ringing.get(agent) !== ringing) return;
    const leg = await exchange.dialUser(agent, { ...options, parent: parent ?? null }).catch((error) => {
      if (error?.code === 'INVALID_STATE') request.onStopping?.();
      else manager.report(error, parent);
      return undefined;
    });
    ringing.leg = leg;
    if (leg) setRole(manager, leg, 'agent');
    const isTaken = leg && this.#ringing.get(agent) === ringing && (await isAnswered(leg));
    if (this.#ringing.get(agent) !== ringing) return void leg?.hangup();
    this.#ringing.delete(agent);
    if (isTaken) this.#onAnswer(agent, ticket, leg);
    else this.#onMiss(agent, ticket, leg !== undefined && !exchange.isHandedOver(leg) && !mirror?.isCutOff);
  }

  /** False if the agent was not ringing for that ticket. `isTaken`: another agent has answered it. */
  withdraw(agent: string, ticket: string, isTaken: boolean): boolean {
    const ringing = this.#ringing.get(agent);
    if (ringing?.ticket !== ticket) return false;
    this.#ringing.delete(agent);
    if (ringing.leg) void ringing.leg.hangup({ headers: isTaken ? ANSWERED_ELSEWHERE : undefined });
    else ringing.cancel.abort(null);
    return true;
  }

  #onAnswer(agent: string, ticket: string, leg: Call): void {
    const exchange = this.#exchange;
    const request = exchange.requests.get(ticket);
    const isGiven = exchange.step((dispatcher) => dispatcher.answer(agent, ticket) && exchange.requests.delete(ticket));
    if (request && isGiven) request.onAnswer(new Handling(exchange, agent, leg, request));
    else void leg.hangup();
  }

  /** An agent is not to blame whose phone could not even be dialled, or who may be talking on a node that we cannot see. */
  #onMiss(agent: string, ticket: string, isToBlame: boolean): void {
    const exchange = this.#exchange;
    const { maxMissedCalls, missedRestMs } = exchange.settings;
    if (!exchange.step((dispatcher) => dispatcher.miss(agent, ticket, isToBlame ? maxMissedCalls : undefined))) return;
    if (isToBlame) exchange.ledger.countForAgent(agent, { missed: 1 });
    exchange.after(missedRestMs, () => {
      if (exchange.dispatcher.seat(agent)?.work === 'resting') exchange.step((dispatcher) => dispatcher.release(agent));
    });
    exchange.requests.get(ticket)?.onMiss?.();
  }
}
