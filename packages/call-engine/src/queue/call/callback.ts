import type { Timer } from '@tipring/runtime';
import type { Call, Target } from '@tipring/session-core';
import type { EndedCallback } from '../events.ts';
import type { QueueSettings } from '../settings.ts';
import type { Holder } from '../share/replica.ts';
import type { QueueCaller } from '../snapshot.ts';
import type { Exchange } from './exchange.ts';
import { type ActiveWork, Handling } from './handling.ts';
import { hasFailed, isAnswered, isOver } from './leg.ts';
import type { Request } from './request.ts';
import { portable, type SavedCallback } from './saved.ts';
import { playMusic, RINGBACK } from './sound.ts';
import type { Wait } from './wait.ts';

const ATTEMPTS = 3;
const RETRY_MS = 300_000;
const RING_MS = 45_000;
const LIFETIME_MS = 86_400_000;
/** This often, an agent's phone may fail without costing the caller an attempt. It must not ring them without end. */
const MAX_AGENT_FAILURES = 3;
const BUSY: readonly (number | undefined)[] = [486, 600];

type Converse = (exchange: Exchange, active: ActiveWork, call: Call, handling: Handling) => void;

/** Holds the place of a caller who has hung up. An agent answers first, and the caller is then dialled. */
export class Callback implements Request, Holder {
  readonly kind = 'callback';
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly since: number;
  readonly parent: Call | undefined;
  readonly from: Target['from'];
  readonly #exchange: Exchange;
  readonly #active: ActiveWork;
  readonly #key: string;
  readonly #converse: Converse;
  #saved: SavedCallback;
  #ticket = '';
  #timer: Timer | undefined;
  /** Set while an agent waits for the caller to answer. */
  #dialling: { readonly handling: Handling; readonly gaveUp: AbortController } | undefined;
  #agentFailures = 0;
  /** It has ended, or another node has taken it. */
  #isOver = false;

  /** Takes over the wait's ticket. */
  static promise(exchange: Exchange, active: ActiveWork, wait: Wait, target: Target, converse: Converse): void {
    const { caller, queue, since, from, ticket } = wait;
    const saved = { caller, queue: queue.name, since, from, target, attempts: 0 };
    const callback = new Callback(exchange, active, `callback/${ticket}`, saved, converse, wait.parent);
    callback.#hold(exchange.takeOver(ticket, callback));
  }

  /** Keeps the promise that another process made. */
  static resume(exchange: Exchange, active: ActiveWork, key: string, saved: SavedCallback, converse: Converse): void {
    const callback = new Callback(exchange, active, key, saved, converse);
    const { retryAt, place, expiresAt } = saved;
    if (retryAt === undefined) callback.#hold(exchange.join(callback, { place }), expiresAt);
    else callback.#retry(retryAt);
  }

  private constructor(
    exchange: Exchange,
    active: ActiveWork,
    key: string,
    saved: SavedCallback,
    converse: Converse,
    parent?: Call,
  ) {
    this.#exchange = exchange;
    this.#active = active;
    this.#key = key;
    this.#saved = saved;
    this.#converse = converse;
    this.caller = saved.caller;
    this.queue = exchange.queueNamed(saved.queue);
    this.since = saved.since;
    this.parent = parent;
    this.from = saved.from;
    exchange.callbacks.add(this);
    exchange.keeper?.replica.hold(key, this);
  }

  save(): SavedCallback {
    return { ...this.#saved, caller: portable(this.caller) };
  }

  onAnswer(agent: string, leg: Call): void {
    const handling = new Handling(this.#exchange, this.#active, agent, leg, this);
    this.#timer?.cancel();
    void this.#attempt(handling);
  }

  /** It stays stored, for the next start or another node. */
  onStopping(): void {
    if (this.#exchange.keeper) this.#exchange.leave(this.#ticket);
  }

  onDropped(): void {
    this.#end('dropped');
  }

  onLost(): void {
    this.#close();
    this.#exchange.letGoOfTicket(this.#ticket);
  }

  /** Any phone that is ringing for it stops. */
  cancel(): void {
    this.#exchange.leave(this.#ticket);
    this.#end('cancelled');
    this.#dialling?.handling.end();
    this.#dialling?.gaveUp.abort();
  }

  #hold(ticket: string, expiresAt = this.#exchange.manager.clock.wallTime() + LIFETIME_MS): void {
    const drop = (): void => {
      this.#exchange.leave(ticket);
      this.#end('dropped');
    };
    this.#ticket = ticket;
    this.#change({ place: this.#exchange.placeOf(ticket), expiresAt, retryAt: undefined });
    this.#timer = this.#at(expiresAt, drop, drop);
  }

  #retry(retryAt: number): void {
    const rejoin = (): void => this.#rejoin();
    this.#change({ retryAt });
    this.#timer = this.#at(retryAt, rejoin, () => this.#end('dropped'));
  }

  #rejoin(): void {
    this.#hold(this.#exchange.join(this, { isReturning: true }));
  }

  #at(time: number, callback: () => void, onStop: () => void): Timer {
    return this.#exchange.after(Math.max(0, time - this.#exchange.manager.clock.wallTime()), callback, onStop);
  }

  #change(changes: Partial<SavedCallback>): void {
    this.#saved = { ...this.#saved, ...changes };
    this.#exchange.keeper?.replica.touch(this.#key);
  }

  async #attempt(handling: Handling): Promise<void> {
    const exchange = this.#exchange;
    const stopRingback = playMusic(exchange.manager, handling.leg, RINGBACK);
    const call = await this.#dial(handling).catch((error) => {
      if (handling.isTalking) exchange.manager.report(error, handling.leg);
    });
    this.#dialling = undefined;
    stopRingback();
    if (call && !isOver(call) && handling.isTalking) {
      this.#end('reached');
      return this.#converse(exchange, this.#active, call, handling);
    }
    const callerEnd = await call?.hangup();
    if (exchange.isHandedOver(handling.leg)) return;
    handling.end(BUSY.includes(callerEnd?.status) ? 'busy' : 'unanswered');
    const agentEnd = await handling.leg.ended;
    if (this.#isOver) return;
    if (hasFailed(agentEnd) && ++this.#agentFailures <= MAX_AGENT_FAILURES) return this.#rejoin();
    const { attempts = ATTEMPTS, retryMs = RETRY_MS } = exchange.current(this.queue).callback ?? {};
    this.#change({ attempts: this.#saved.attempts + 1 });
    if (this.#saved.attempts >= attempts) this.#end('unreached');
    else this.#retry(exchange.manager.clock.wallTime() + retryMs);
  }

  /** Resolves when the caller has answered, or the call has ended. */
  async #dial(handling: Handling): Promise<Call> {
    const gaveUp = new AbortController();
    this.#dialling = { handling, gaveUp };
    handling.onLegEnding = () => gaveUp.abort();
    // They may still be hearing the confirmation, and would be busy.
    await this.parent?.ended;
    const { name, number = name } = this.queue;
    const options = { from: { user: number }, timeoutMs: RING_MS, redirects: 'refuse' } as const;
    const own = { parent: handling.leg, data: this.caller.data, signal: gaveUp.signal };
    const call = await this.#exchange.manager.dial(this.#saved.target, { ...options, ...own });
    await isAnswered(call);
    return call;
  }

  #end(outcome: EndedCallback['outcome']): void {
    if (this.#isOver) return;
    this.#close();
    this.#exchange.keeper?.replica.delete(this.#key);
    this.#exchange.report(this.#key, 'callbackEnded', { caller: this.caller, queue: this.queue.name, outcome });
  }

  #close(): void {
    this.#isOver = true;
    this.#timer?.cancel();
    this.#exchange.callbacks.delete(this);
  }
}
