import type { Timer } from '@tipring/runtime';
import type { Call } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { RowSource } from '../share/replica.ts';
import type { AgentCallEnding, QueueCaller, WaitingCaller } from '../snapshot.ts';
import type { Acd } from './acd.ts';
import { hasFailed } from './leg.ts';
import { agentCallIdOf, type SavedWrapUp, storableCaller } from './saved.ts';

/**
 * An agent's after-call work, at the end of which `callHandled` is emitted. It needs no call, so any node can finish
 * it.
 */
export class WrapUp implements RowSource {
  readonly id: string;
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly kind: WaitingCaller['kind'];
  readonly sentBy: string | undefined;
  readonly endsAt: number;
  ending: AgentCallEnding;
  note: string | undefined;
  readonly #acd: Acd;
  /** The wrap-ups that are running on this node, by agent. */
  readonly #wrapUps: Map<string, WrapUp>;
  readonly #key: string;
  readonly #saved: SavedWrapUp;
  readonly #startedAt: number;
  /** Pending until the leg's media has closed and its quality is known. */
  #closing: Promise<void> | undefined;
  #mos: number | undefined;
  #timer: Timer | undefined;
  #isLost = false;

  /** `leg` is absent if the call was in another process. */
  constructor(acd: Acd, wrapUps: Map<string, WrapUp>, key: string, saved: SavedWrapUp, leg?: Call) {
    this.#acd = acd;
    this.#wrapUps = wrapUps;
    this.#key = key;
    this.#saved = saved;
    this.id = agentCallIdOf(key);
    this.caller = saved.caller;
    this.queue = acd.queueNamed(saved.queue);
    this.kind = saved.kind;
    this.sentBy = saved.sentBy;
    this.ending = saved.wrapUp.ending ?? 'hangup';
    this.note = saved.note;
    this.endsAt = saved.wrapUp.endsAt;
    this.#startedAt = acd.monotonicTimeOf(saved.wrapUp.hungUpAt);
    this.#mos = saved.wrapUp.mos;
    this.#closing = leg?.ended.then((end) => {
      this.#closing = undefined;
      this.#mos = end.quality?.mos;
      if (hasFailed(end) && this.ending !== 'transferred')
        this.ending = this.kind === 'consultation' ? 'interrupted' : 'requeued';
      this.changed();
    });
    acd.persistence?.replica.hold(key, this);
  }

  save(): SavedWrapUp {
    const saved = this.#saved;
    const wrapUp = { ...saved.wrapUp, mos: this.#mos, ending: this.ending };
    return { ...saved, caller: storableCaller(this.caller), note: this.note, wrapUp };
  }

  /** Starts the timer. The dispatcher must already have the agent busy with this call. */
  start(): void {
    const acd = this.#acd;
    const { agent } = this.#saved;
    const leftMs = this.endsAt - acd.manager.clock.wallTime();
    const finish = (): void => this.finish();
    if (leftMs <= 0) return finish();
    this.#wrapUps.set(agent, this);
    this.#timer = acd.after(leftMs, finish, finish);
    acd.step((dispatcher) => dispatcher.release(agent, 'wrap-up'));
  }

  changed(): void {
    this.#acd.persistence?.replica.touch(this.#key);
    this.#acd.agentChanged(this.#saved.agent);
  }

  finish(): void {
    const { agent } = this.#saved;
    this.#timer?.cancel();
    this.#wrapUps.delete(agent);
    this.report();
    this.#acd.step((dispatcher) => dispatcher.release(agent));
  }

  /** Counts the call and emits `callHandled`, without changing the agent's state. */
  report(): void {
    const acd = this.#acd;
    const { agent, caller, queue, hasHadCaller, wrapUp } = this.#saved;
    const { talkMs, hungUpAt } = wrapUp;
    const wrapUpMs = Math.round(Math.min(acd.manager.clock.now() - this.#startedAt, this.endsAt - hungUpAt));
    const handled = { handled: 1, handlingMs: talkMs + wrapUpMs };
    const report = (): void => {
      const mos = this.#mos;
      if (this.#isLost) return;
      acd.statistics.countForAgent(agent, mos === undefined ? handled : { ...handled, rated: 1, mos });
      if (hasHadCaller) acd.statistics.countForQueue(queue, handled);
      acd.persistence?.replica.delete(this.#key);
      const { id, kind, ending, note } = this;
      acd.report(this.#key, 'callHandled', {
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
    this.#acd.persistence?.onWorkLost(agent);
  }
}
