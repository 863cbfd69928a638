import type { Timer } from '@tipring/runtime';
import type { Call, DialOptions, SessionManager } from '@tipring/session-core';
import type { QueueRule } from '../assign/agent-pool.ts';
import { Dispatcher, type Effect } from '../assign/dispatcher.ts';
import { namesChosen } from '../assign/strategy.ts';
import type { DeferredEvents, OutcomeEvent } from '../deferred-events.ts';
import type { CallCenterEvents, QueueRefusal, QueueResult } from '../events.ts';
import { Statistics } from '../figures/statistics.ts';
import { type QueueSettings, removedQueue, type Settings } from '../settings.ts';
import type { QueueCaller } from '../snapshot.ts';
import type { AgentRequest } from './agent-request.ts';
import { isHandedOver, isOver } from './leg.ts';
import { OtherCalls } from './other-calls.ts';
import type { PersistenceHooks } from './persistence-hooks.ts';
import { Ringer } from './ringer.ts';
import { type Place, type Role, roleOf, setRole } from './saved.ts';

export interface JoinOptions {
  readonly isReturning?: boolean;
  /** Rung first. */
  readonly agent?: string | undefined;
  /** The one that it had in another process. */
  readonly place?: Place | undefined;
}

/** By then a call that another node has taken has been handed over. */
const HAND_OVER_MS = 10_000;

/** Joins the dispatcher to the phones: tells it what they do, and carries out what it decides. */
export class Acd {
  readonly manager: SessionManager;
  readonly events: DeferredEvents;
  readonly statistics: Statistics;
  /** Read it freely; change it through `step`. */
  readonly dispatcher: Dispatcher = new Dispatcher();
  /** By ticket. */
  readonly requests: Map<string, AgentRequest> = new Map();
  /** Those that this node has to make. */
  readonly callbacks: Set<{ readonly caller: QueueCaller; cancel(): void }> = new Set();
  /** By the caller's call. */
  readonly queuedCalls: WeakMap<Call, { readonly result: Promise<QueueResult>; awaitedCall: Call | undefined }> =
    new WeakMap();
  /** The callers, agents and supervisors in our care. */
  readonly legs: WeakSet<Call> = new WeakSet();
  settings: Settings;
  /** With recovery, or in a cluster. */
  persistence: PersistenceHooks | undefined;
  readonly #ringer: Ringer;
  readonly #otherCalls: OtherCalls;
  /** With what each does in place of firing, if the manager stops first. */
  readonly #timers = new Map<Timer, (() => void) | undefined>();
  #lastOrder = 0;
  #isStepping = false;
  #isStopped = false;

  constructor(manager: SessionManager, settings: Settings, events: DeferredEvents) {
    this.manager = manager;
    this.settings = settings;
    this.events = events;
    this.statistics = new Statistics(manager.clock);
    this.#ringer = new Ringer(manager, {
      claim: (agent) => this.persistence?.clusterView?.claim(agent),
      dial: (agent, options) => this.dialUser(agent, options),
      onAnswer: (agent, ticket, leg) => this.#onAnswer(agent, ticket, leg),
      onMiss: (agent, ticket, wasRung) =>
        this.#onMiss(agent, ticket, wasRung && !this.persistence?.clusterView?.isStoreUnreachable),
    });
    const refresh = (user: string): void => this.#refresh(user);
    const isOurs = (call: Call): boolean => this.#ringer.hasDialled(call) || roleOf(manager, call) === 'agent';
    this.#otherCalls = new OtherCalls(manager, isOurs, refresh);
    manager.on('contactsChanged', refresh).on('stopped', () => this.#stop());
    this.configure(settings);
  }

  configure(settings: Settings): void {
    this.settings = settings;
    this.statistics.configure(settings);
    const rules = [...settings.queues.values()].map((queue) => this.#ruleFor(queue));
    const agents = [...settings.agents.values()].map(({ name, skills = [], initialState = 'available' }) => ({
      name,
      skills,
      requestedState: initialState,
      ...this.#presenceOf(name),
    }));
    this.step((dispatcher) => {
      // A new agent may be paused, or busy on another node.
      const wasSuspended = dispatcher.suspend();
      dispatcher.configure(rules, agents);
      this.persistence?.onConfigured();
      if (!wasSuspended) dispatcher.proceed([]);
    });
  }

  queueNamed(name: string): QueueSettings {
    return this.settings.queues.get(name) ?? removedQueue(name);
  }

  /** The queue as it is set now, or as it was when it was removed. */
  currentSettings(queue: QueueSettings): QueueSettings {
    return this.settings.queues.get(queue.name) ?? queue;
  }

  refusalBy({ name }: QueueSettings): QueueRefusal | undefined {
    const queue = this.settings.queues.get(name);
    if (!queue?.isOpenAt(this.manager.clock.wallTime())) return 'closed';
    if (queue.requireAgents && this.dispatcher.staffOf(name).onDuty === 0) return 'unstaffed';
    return (this.dispatcher.waitingList(name)?.size ?? 0) >= queue.capacity ? 'full' : undefined;
  }

  /** Gives the ticket. The request hears nothing before this returns. */
  join(
    request: AgentRequest,
    { agent, isReturning = false, place = this.#newPlace(isReturning) }: JoinOptions,
  ): string {
    const { queue, caller, kind } = request;
    const { id } = place;
    const exists = this.settings.queues.has(queue.name) && !this.#isStopped;
    const staysInLine = exists && (kind !== 'consultation' || agent === undefined);
    const ticket = { ...place, queue: queue.name, priority: caller.priority, staysInLine };
    this.requests.set(id, request);
    if (exists || agent !== undefined) this.step((dispatcher) => dispatcher.join(ticket, agent));
    else queueMicrotask(() => this.#applyEffect({ type: 'dropped', ticket: id }));
    this.persistence?.clusterView?.publishTicket(id);
    return id;
  }

  placeOf(ticket: string): Place | undefined {
    const { id, order = 0, isReturning = false } = this.dispatcher.ticket(ticket) ?? {};
    return id === undefined ? undefined : { id, order, isReturning };
  }

  /** The request takes another's place, and any phone that is ringing for that rings on. */
  takeOver(ticket: string, request: AgentRequest): string {
    this.requests.set(ticket, request);
    this.step((dispatcher) => dispatcher.keepInLine(ticket));
    for (const agent of this.dispatcher.ticket(ticket)?.ringing ?? []) this.agentChanged(agent);
    this.persistence?.clusterView?.publishTicket(ticket);
    return ticket;
  }

  leave(ticket: string): void {
    if (this.requests.delete(ticket)) this.step((dispatcher) => dispatcher.leave(ticket));
  }

  /** Leaves the line here, while the place stays in the cluster for whoever has taken the caller. */
  detachTicket(ticket: string): void {
    const leave = (): void => this.leave(ticket);
    if (this.persistence?.clusterView) this.persistence.clusterView.leaveTicket(ticket, leave);
    else leave();
  }

  resetFigures(since?: number): void {
    const waiting = [...this.requests.values()].flatMap(({ kind, queue }) => (kind === 'caller' ? queue.name : []));
    this.statistics.reset(waiting, since);
    for (const name of this.settings.agents.keys()) this.events.agentChanged(name);
    this.events.changed();
  }

  /** Takes a call into our care. */
  track(call: Call, role: Role): void {
    this.legs.add(call);
    setRole(this.manager, call, role);
  }

  isHandedOver(call: Call): boolean {
    return isHandedOver(this.manager, call);
  }

  /** For a call whose part in the queues another node has taken. If that node has not got the call too, no one has. */
  hangUpUnlessHandedOver(call: Call): void {
    if (!this.isHandedOver(call) && !isOver(call)) this.after(HAND_OVER_MS, () => void call.hangup());
  }

  agentChanged(agent: string): void {
    this.persistence?.onAgentChanged(agent);
    this.events.agentChanged(agent);
  }

  /** Waits until the row `key`, which says that this is over, is stored: so no other process reports the same. */
  report<Name extends OutcomeEvent>(key: string, name: Name, ...details: CallCenterEvents[Name]): void {
    const report = (): void => this.events.report(name, ...details);
    if (this.persistence) this.persistence.replica.confirm(key, report);
    else report();
  }

  /** The reading of `clock.now()` at a time of day that has passed. */
  monotonicTimeOf(time: number): number {
    const { clock } = this.manager;
    return clock.now() - Math.max(0, clock.wallTime() - time);
  }

  step<Result>(change: (dispatcher: Dispatcher) => Result): Result {
    const result = change(this.dispatcher);
    this.events.changed();
    if (this.#isStepping) return result;
    this.#isStepping = true;
    try {
      for (let effects = this.dispatcher.takeEffects(); effects.length > 0; effects = this.dispatcher.takeEffects())
        for (const effect of effects) this.#applyEffect(effect);
    } finally {
      this.#isStepping = false;
    }
    this.persistence?.clusterView?.onStep();
    return result;
  }

  /** A timer that does not outlive the manager. `onStop` is for what would otherwise be forgotten with it. */
  after(delayMs: number, callback: () => void, onStop?: () => void): Timer {
    const timer = this.manager.clock.setTimer(delayMs, () => {
      this.#timers.delete(timer);
      callback();
    });
    this.#timers.set(timer, onStop);
    if (this.#isStopped) queueMicrotask(() => this.#stop());
    return { cancel: () => void (this.#timers.delete(timer) && timer.cancel()) };
  }

  /** Rings all of a user's phones. A phone's own forwarding is not followed, since nobody has checked where it leads. */
  dialUser(user: string, options: DialOptions): Promise<Call> {
    const { codecs, srtp, webrtc } = this.settings.agents.get(user) ?? {};
    return this.manager.dial({ user, codecs, srtp, webrtc }, { ...options, redirects: 'refuse' });
  }

  /** Microseconds since 1970, so that those of different nodes and runs can be compared. */
  #newPlace(isReturning: boolean): Place {
    this.#lastOrder = Math.max(this.#lastOrder + 1, Math.floor(this.manager.clock.wallTime() * 1000));
    return { id: `${this.#lastOrder}@${this.persistence?.replica.node ?? ''}`, order: this.#lastOrder, isReturning };
  }

  #applyEffect(effect: Effect): void {
    if (effect.type === 'changed') return this.agentChanged(effect.agent);
    this.persistence?.onTicketChanged(effect.ticket);
    if (effect.type === 'revised') return;
    const request = this.requests.get(effect.ticket);
    if (effect.type === 'ring') {
      if (request)
        void this.#ringer.ring(effect.agent, effect.ticket, request, this.currentSettings(request.queue).ringMs);
    } else if (effect.type === 'dropped') {
      this.requests.delete(effect.ticket);
      request?.onDropped();
    } else if (this.#ringer.withdraw(effect.agent, effect.ticket, effect.isTaken)) request?.onMiss?.();
  }

  #onAnswer(agent: string, ticket: string, leg: Call): void {
    const request = this.requests.get(ticket);
    const isGiven = this.step((dispatcher) => dispatcher.answer(agent, ticket) && this.requests.delete(ticket));
    if (request && isGiven) request.onAnswer(agent, leg);
    else void leg.hangup();
  }

  /** An agent is not to blame whose phone could not even be dialled, or who may be talking on a node that we cannot see. */
  #onMiss(agent: string, ticket: string, countsAsMissed: boolean): void {
    const { maxMissedCalls, missedRestMs } = this.settings;
    if (!this.step((dispatcher) => dispatcher.miss(agent, ticket, countsAsMissed ? maxMissedCalls : undefined))) return;
    if (countsAsMissed) this.statistics.countForAgent(agent, { missed: 1 });
    this.after(missedRestMs, () => {
      if (this.dispatcher.statusOf(agent)?.work === 'resting') this.step((dispatcher) => dispatcher.release(agent));
    });
    this.requests.get(ticket)?.onMiss?.();
  }

  #presenceOf(user: string): { isRegistered: boolean; hasOtherCall: boolean } {
    return { isRegistered: this.manager.contacts(user).length > 0, hasOtherCall: this.#otherCalls.has(user) };
  }

  #refresh(user: string): void {
    if (this.dispatcher.statusOf(user)) this.step((dispatcher) => dispatcher.update(user, this.#presenceOf(user)));
  }

  /** A user's strategy sees copies, and one that throws or returns nonsense gives way to the longest idle. */
  #ruleFor({ name, skills, strategy }: QueueSettings): QueueRule {
    if (typeof strategy === 'string') return { name, skills, strategy };
    const choose: QueueRule['strategy'] = (free, ticket) => {
      const request = this.requests.get(ticket.id);
      const agents = free.map(({ name, skills, callsTaken }) => ({ name, skills, callsTaken }));
      try {
        return request ? namesChosen(strategy(agents, request.caller), free, name) : [];
      } catch (error) {
        queueMicrotask(() => this.manager.report(error, request?.parent));
        return free.slice(0, 1).map((status) => status.name);
      }
    };
    return { name, skills, strategy: choose };
  }

  #stop(): void {
    this.#isStopped = true;
    for (const [timer, onStop] of this.#timers) {
      this.#timers.delete(timer);
      timer.cancel();
      if (!this.persistence) onStop?.();
    }
    this.persistence?.close();
  }
}
