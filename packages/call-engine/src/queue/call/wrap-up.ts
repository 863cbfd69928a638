import type { Timer } from '@tipring/runtime';
import type { Call } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { Holder } from '../share/replica.ts';
import type { AgentCallEnding, QueueCaller, WaitingCaller } from '../snapshot.ts';
import type { Exchange } from './exchange.ts';
import { hasFailed } from './leg.ts';
import { idOfHandling, portable, type SavedWrapUp } from './saved.ts';

/** An agent's time after a call, at whose end their part in it is reported. It needs no call, so any node can see it out. */
export class WrapUp implements Holder {
  readonly id: string;
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly kind: WaitingCaller['kind'];
  readonly sentBy: string | undefined;
  readonly endsAt: number;
  ending: AgentCallEnding;
  note: string | undefined;
  readonly #exchange: Exchange;
  /** The wrap-ups that are running on this node, by agent. */
  readonly #wrapUps: Map<string, WrapUp>;
  readonly #key: string;
  readonly #saved: SavedWrapUp;
  readonly #startedAt: number;
  /** Until the leg's media has closed, and told its quality. */
  #closing: Promise<void> | undefined;
  #mos: number | undefined;
  #timer: Timer | undefined;
  #isLost = false;

  /** Without `leg`, the call was in another process. */
  constructor(exchange: Exchange, wrapUps: Map<string, WrapUp>, key: string, saved: SavedWrapUp, leg?: Call) {
    this.#exchange = exchange;
    this.#wrapUps = wrapUps;
    this.#key = key;
    this.#saved = saved;
    this.id = idOfHandling(key);
    this.caller = saved.caller;
    this.queue = exchange.queueNamed(saved.queue);
    this.kind = saved.kind;
    this.sentBy = saved.sentBy;
    this.ending = saved.wrapUp.ending ?? 'hangup';
    this.note = saved.note;
    this.endsAt = saved.wrapUp.endsAt;
    this.#startedAt = exchange.instantOf(saved.wrapUp.hungUpAt);
    this.#mos = saved.wrapUp.mos;
    this.#closing = leg?.ended.then((end) => {
      this.#closing = undefined;
      this.#mos = end.quality?.mos;
      if (hasFailed(end) && this.ending !== 'transferred')
        this.ending = this.kind === 'consultation' ? 'interrupted' : 'requeued';
      this.changed();
    });
    exchange.keeper?.replica.hold(key, this);
  }

  save(): SavedWrapUp {
    const saved = this.#saved;
    const wrapUp = { ...saved.wrapUp, mos: this.#mos, ending: this.ending };
    return { ...saved, caller: portable(this.caller), note: this.note, wrapUp };
  }

  /** The agent's seat must be theirs for this call. */
  start(): void {
    const exchange = this.#exchange;
    const { agent } = this.#saved;
    const leftMs = this.endsAt - exchange.manager.clock.wallTime();
    const finish = (): void => this.finish();
    if (leftMs <= 0) return finish();
    this.#wrapUps.set(agent, this);
    this.#timer = exchange.after(leftMs, finish, finish);
    exchange.step((dispatcher) => dispatcher.release(agent, 'wrap-up'));
  }

  changed(): void {
    this.#exchange.keeper?.replica.touch(this.#key);
    this.#exchange.agentChanged(this.#saved.agent);
  }

  finish(): void {
    const { agent } = this.#saved;
    this.#timer?.cancel();
    this.#wrapUps.delete(agent);
    this.report();
    this.#exchange.step((dispatcher) => dispatcher.release(agent));
  }

  /** It leaves the agent's seat alone. */
  report(): void {
    const exchange = this.#exchange;
    const { agent, caller, queue, hasHadCaller, wrapUp } = this.#saved;
    const { talkMs, hungUpAt } = wrapUp;
    const wrapUpMs = Math.round(Math.min(exchange.manager.clock.now() - this.#startedAt, this.endsAt - hungUpAt));
    const handled = { handled: 1, handlingMs: talkMs + wrapUpMs };
    const report = (): void => {
      const mos = this.#mos;
      if (this.#isLost) return;
      exchange.ledger.countForAgent(agent, mos === undefined ? handled : { ...handled, rated: 1, mos });
      if (hasHadCaller) exchange.ledger.countForQueue(queue, handled);
      exchange.keeper?.replica.delete(this.#key);
      const { id, kind, ending, note } = this;
      exchange.report(this.#key, 'callHandled', {
        id,
        caller,
        queue,
        agent,
        kind,
        ending,
        talkMs,
        wrapUpMs,
        mos,
        note,
      });
    };
    if (this.#closing) void this.#closing.then(report);
    else report();
  }

  onLost(): void {
    const { agent } = this.#saved;
    this.#isLost = true;
    this.#timer?.cancel();
    if (this.#wrapUps.get(agent) !== this) return;
    this.#wrapUps.delete(agent);
    this.#exchange.keeper?.unseat(agent);
  }
}
