import type { Timer } from '@tipring/runtime';
import type { Call, Target } from '@tipring/session-core';
import type { EndedCallback } from '../events.ts';
import type { QueueSettings } from '../settings.ts';
import type { RowSource } from '../share/replica.ts';
import type { QueueCaller } from '../snapshot.ts';
import type { Acd } from './acd.ts';
import { ActiveAgentCall, type ActiveWork } from './agent-call.ts';
import type { AgentRequest } from './agent-request.ts';
import { hasFailed, isAnswered, isOver } from './leg.ts';
import { type SavedCallback, storableCaller } from './saved.ts';
import { playMusic, RINGBACK } from './sound.ts';
import type { Wait } from './wait.ts';

const ATTEMPTS = 3;
const RETRY_MS = 300_000;
const RING_MS = 45_000;
const LIFETIME_MS = 86_400_000;
/**
 * How often an agent's phone may fail without using up an attempt. The limit keeps the caller from being rung forever.
 */
const MAX_AGENT_FAILURES = 3;
const BUSY: readonly (number | undefined)[] = [486, 600];

type ConnectCallback = (acd: Acd, active: ActiveWork, call: Call, agentCall: ActiveAgentCall) => void;

/** Holds the place of a caller who has hung up. An agent answers first, and the caller is then dialled. */
export class Callback implements AgentRequest, RowSource {
  readonly kind = 'callback';
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly since: number;
  readonly parent: Call | undefined;
  readonly from: Target['from'];
  readonly #acd: Acd;
  readonly #active: ActiveWork;
  readonly #key: string;
  readonly #connectCallback: ConnectCallback;
  #saved: SavedCallback;
  #ticket = '';
  #timer: Timer | undefined;
  /** Set while an agent waits for the caller to answer. */
  #dialling: { readonly agentCall: ActiveAgentCall; readonly cancellation: AbortController } | undefined;
  #agentFailures = 0;
  /** Set when the callback has ended, or another node has taken it over. */
  #isOver = false;

  /** Makes a callback for a waiting caller. It takes over their ticket, and so their place. */
  static schedule(acd: Acd, active: ActiveWork, wait: Wait, target: Target, connectCallback: ConnectCallback): void {
    const { caller, queue, since, from, ticket } = wait;
    const saved = { caller, queue: queue.name, since, from, target, attempts: 0 };
    const callback = new Callback(acd, active, `callback/${ticket}`, saved, connectCallback, wait.parent);
    callback.#waitInQueue(acd.takeOver(ticket, callback));
  }

  /** Continues a callback that another process stored. */
  static resume(
    acd: Acd,
    active: ActiveWork,
    key: string,
    saved: SavedCallback,
    connectCallback: ConnectCallback,
  ): void {
    const callback = new Callback(acd, active, key, saved, connectCallback);
    const { retryAt, place, expiresAt } = saved;
    if (retryAt === undefined) callback.#waitInQueue(acd.join(callback, { place }), expiresAt);
    else callback.#retry(retryAt);
  }

  private constructor(
    acd: Acd,
    active: ActiveWork,
    key: string,
    saved: SavedCallback,
    connectCallback: ConnectCallback,
    parent?: Call,
  ) {
    this.#acd = acd;
    this.#active = active;
    this.#key = key;
    this.#saved = saved;
    this.#connectCallback = connectCallback;
    this.caller = saved.caller;
    this.queue = acd.queueNamed(saved.queue);
    this.since = saved.since;
    this.parent = parent;
    this.from = saved.from;
    acd.callbacks.add(this);
    acd.persistence?.replica.hold(key, this);
  }

  save(): SavedCallback {
    return { ...this.#saved, caller: storableCaller(this.caller) };
  }

  onAnswer(agent: string, leg: Call): void {
    const agentCall = new ActiveAgentCall(this.#acd, this.#active, agent, leg, this);
    this.#timer?.cancel();
    void this.#attempt(agentCall);
  }

  /** The callback stays in the store, for the next start or for another node. */
  onStopping(): void {
    if (this.#acd.persistence) this.#acd.leave(this.#ticket);
  }

  onDropped(): void {
    this.#end('dropped');
  }

  onLost(): void {
    this.#close();
    this.#acd.detachTicket(this.#ticket);
  }

  /** Cancels the callback, and stops any phone that is ringing for it. */
  cancel(): void {
    this.#acd.leave(this.#ticket);
    this.#end('cancelled');
    this.#dialling?.agentCall.end();
    this.#dialling?.cancellation.abort();
  }

  #waitInQueue(ticket: string, expiresAt = this.#acd.manager.clock.wallTime() + LIFETIME_MS): void {
    const drop = (): void => {
      this.#acd.leave(ticket);
      this.#end('dropped');
    };
    this.#ticket = ticket;
    this.#change({ place: this.#acd.placeOf(ticket), expiresAt, retryAt: undefined });
    this.#timer = this.#at(expiresAt, drop, drop);
  }

  #retry(retryAt: number): void {
    const rejoin = (): void => this.#rejoin();
    this.#change({ retryAt });
    this.#timer = this.#at(retryAt, rejoin, () => this.#end('dropped'));
  }

  #rejoin(): void {
    this.#waitInQueue(this.#acd.join(this, { isReturning: true }));
  }

  #at(time: number, callback: () => void, onStop: () => void): Timer {
    return this.#acd.after(Math.max(0, time - this.#acd.manager.clock.wallTime()), callback, onStop);
  }

  #change(changes: Partial<SavedCallback>): void {
    this.#saved = { ...this.#saved, ...changes };
    this.#acd.persistence?.replica.touch(this.#key);
  }

  async #attempt(agentCall: ActiveAgentCall): Promise<void> {
    const acd = this.#acd;
    const stopRingback = playMusic(acd.manager, agentCall.leg, RINGBACK);
    const call = await this.#dial(agentCall).catch((error) => {
      if (agentCall.isTalking) acd.manager.report(error, agentCall.leg);
    });
    this.#dialling = undefined;
    stopRingback();
    if (call && !isOver(call) && agentCall.isTalking) {
      acd.statistics.countForQueue(this.queue.name, { calledBack: 1 });
      acd.statistics.countForAgent(agentCall.agent, { calledBack: 1 });
      this.#end('reached');
      return this.#connectCallback(acd, this.#active, call, agentCall);
    }
    const callerEnd = await call?.hangup();
    if (acd.isHandedOver(agentCall.leg)) return;
    agentCall.end(BUSY.includes(callerEnd?.status) ? 'busy' : 'unanswered');
    const agentEnd = await agentCall.leg.ended;
    if (this.#isOver) return;
    if (hasFailed(agentEnd) && ++this.#agentFailures <= MAX_AGENT_FAILURES) return this.#rejoin();
    const { attempts = ATTEMPTS, retryMs = RETRY_MS } = acd.currentSettings(this.queue).callback ?? {};
    this.#change({ attempts: this.#saved.attempts + 1 });
    if (this.#saved.attempts >= attempts) this.#end('unreached');
    else this.#retry(acd.manager.clock.wallTime() + retryMs);
  }

  /** Resolves when the caller has answered, or the call has ended. */
  async #dial(agentCall: ActiveAgentCall): Promise<Call> {
    const cancellation = new AbortController();
    this.#dialling = { agentCall, cancellation };
    agentCall.onLegEnding = () => cancellation.abort();
    // The caller may still be listening to the confirmation, and would then be busy.
    await this.parent?.ended;
    const { name, number = name } = this.queue;
    const options = { from: { user: number }, timeoutMs: RING_MS, redirects: 'refuse' } as const;
    const own = { parent: agentCall.leg, data: this.caller.data, signal: cancellation.signal };
    const call = await this.#acd.manager.dial(this.#saved.target, { ...options, ...own });
    await isAnswered(call);
    return call;
  }

  #end(outcome: EndedCallback['outcome']): void {
    if (this.#isOver) return;
    this.#close();
    this.#acd.persistence?.replica.delete(this.#key);
    this.#acd.report(this.#key, 'callbackEnded', { caller: this.caller, queue: this.queue.name, outcome });
  }

  #close(): void {
    this.#isOver = true;
    this.#timer?.cancel();
    this.#acd.callbacks.delete(this);
  }
}
