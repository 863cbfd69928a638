import type { Call, Recording, Target } from '@tipring/session-core';
import { layoutFor, recordingPath } from '../../recording/file.ts';
import type { EndedWait, QueueResult, WaitOutcome } from '../events.ts';
import type { QueueSettings } from '../settings.ts';
import type { Holder } from '../share/replica.ts';
import type { QueueCaller } from '../snapshot.ts';
import { Callback } from './callback.ts';
import { type CallerSide, Conversation } from './conversation.ts';
import type { Exchange } from './exchange.ts';
import type { ActiveWork, Handling } from './handling.ts';
import { isOver, whenEnding } from './leg.ts';
import { portable, type SavedStage, type SavedVisit, setRole } from './saved.ts';
import { say } from './sound.ts';
import { salvageVoicemail, takeVoicemail } from './voicemail.ts';
import { type Entry, Wait, type Waiter } from './wait.ts';

const CONFIRMATION = { tone: 880, cadence: [120, 80], durationMs: 400 };

/** A caller's way through the queues and the agents, until the call ends or is handed back. */
export class Visit implements Waiter, CallerSide, Holder {
  readonly key: string;
  readonly caller: QueueCaller;
  readonly callbackTo: Target | undefined;
  readonly result: Promise<QueueResult>;
  call: Call;
  /** The call that someone awaits the result for, and that may be handed back to them. */
  lent: Call | undefined;
  /** The agent who last transferred the caller. */
  sentBy: string | undefined;
  readonly #exchange: Exchange;
  readonly #active: ActiveWork;
  /** Since an agent last answered, so that queues may overflow into each other. */
  readonly #overflowed = new Set<string>();
  #resolve: (result: QueueResult) => void = () => {};
  #stage: Wait | Conversation | undefined;
  /** What goes on while there is no stage. */
  #interlude: SavedStage = { stage: 'arrival', queue: '' };
  #isLetGo = false;
  #unwatch: () => void = () => {};
  #recording: Promise<Recording | undefined> | undefined;
  #answeredIn: string | undefined;

  constructor(
    exchange: Exchange,
    active: ActiveWork,
    call: Call,
    caller: QueueCaller,
    callbackTo?: Target,
    key = `visit/${call.id}`,
  ) {
    this.#exchange = exchange;
    this.#active = active;
    this.key = key;
    this.call = call;
    this.caller = caller;
    this.callbackTo = callbackTo;
    this.result = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    exchange.keeper?.replica.seize(key, this);
    this.#watch();
  }

  save(): SavedVisit {
    const { caller, callbackTo, call } = this;
    const past = { overflowed: [...this.#overflowed], answeredIn: this.#answeredIn, sentBy: this.sentBy };
    return { caller: portable(caller), call: call.id, callbackTo, ...past, ...this.#savedStage() };
  }

  /** Goes on from where another process left off. `handling` is the agent's, if they are still there. */
  resume(saved: SavedVisit, handling?: Handling): void {
    const queue = this.#exchange.queueNamed(saved.queue);
    for (const name of saved.overflowed) this.#overflowed.add(name);
    this.#answeredIn = saved.answeredIn;
    this.sentBy = saved.sentBy;
    salvageVoicemail(this.#exchange, saved);
    if (handling) this.talk(handling);
    else if (saved.stage === 'talk') this.wait(queue, { isReturning: true });
    else if (saved.stage === 'wait') this.#enter(new Wait(this.#exchange, this.#active, this, queue, saved));
    else if (saved.stage === 'voicemail') this.#inBackground(this.#takeVoicemail(queue));
    else if (saved.stage === 'callback') this.#inBackground(this.#confirmCallback(queue));
    else this.#inBackground(this.arrive(queue));
  }

  /** It goes on in another process, so nothing is hung up, counted or reported here. */
  letGo(): void {
    if (this.#isLetGo) return;
    const { queue } = this.#savedStage();
    this.#isLetGo = true;
    this.#exchange.keeper?.replica.leave(this.key);
    this.#exchange.disown(this.call);
    this.#unwatch();
    this.#stage?.letGo();
    void this.call.ended.then(() => this.#resolve({ outcome: 'handed-over', queue }));
  }

  onLost(): void {
    this.letGo();
  }

  /** Joins the queue, if it will have them. */
  async arrive(queue: QueueSettings): Promise<void> {
    this.#pass('arrival', queue);
    // A call that no queue wants is not answered, so that it can still be rejected.
    if (!this.#exchange.refusalBy(queue) && this.#isUnanswered) await this.#answer();
    if (this.#isLetGo) return;
    const refusal = isOver(this.call) ? 'abandoned' : this.#exchange.refusalBy(queue);
    if (!refusal) return this.wait(queue, {});
    this.#exchange.ledger.countForQueue(queue.name, { offered: 1 });
    this.#count(queue, { outcome: refusal, waitMs: 0, agent: undefined });
    if (refusal === 'abandoned') this.finish(refusal, queue);
    else await this.#turnAway(queue, refusal);
  }

  wait(queue: QueueSettings, entry: Entry): void {
    this.record(undefined);
    this.#exchange.ledger.countForQueue(queue.name, { offered: 1 });
    this.#enter(new Wait(this.#exchange, this.#active, this, queue, entry));
  }

  talk(handling: Handling): void {
    const conversation = new Conversation(this.#exchange, this, handling);
    this.#enter(conversation);
    this.#answeredIn = handling.queue.name;
    this.#overflowed.clear();
    conversation.arrange();
  }

  onWaitEnded(wait: Wait, outcome: WaitOutcome, handling?: Handling): void {
    const queue = this.#exchange.current(wait.queue);
    this.#stage = undefined;
    this.#count(queue, { outcome, waitMs: wait.waitedMs, agent: handling?.agent });
    if (handling) this.talk(handling);
    else if (outcome === 'abandoned') this.finish(outcome, queue);
    else if (outcome === 'callback') this.#promiseCallback(queue, wait);
    else if (outcome === 'voicemail') this.#inBackground(this.#takeVoicemail(queue));
    else this.#inBackground(this.#turnAway(queue, outcome));
  }

  /** Another call has taken the caller's place. */
  follow(successor: Call): void {
    this.#release();
    this.call = successor;
    this.#exchange.keeper?.replica.touch(this.key);
    this.#watch();
  }

  /** Records from here on, as the queue asks; or pauses. Once begun, a recording follows the caller to any agent. */
  record(queue: QueueSettings | undefined): void {
    const { call } = this;
    const { manager, settings } = this.#exchange;
    const channels = layoutFor(queue?.record);
    if (channels && !this.#recording) {
      const path = recordingPath(settings.recordingDir, manager.clock.wallTime(), ['queue'], call);
      this.#recording = call.record(path, { channels }).catch((error) => {
        if (!isOver(call)) manager.report(error, call);
        return undefined;
      });
    }
    void this.#recording?.then((recording) => (queue ? recording?.resume() : recording?.pause()));
  }

  /** The call has ended or is about to, or has been transferred to someone who is no agent. */
  finish(outcome: WaitOutcome, { name: queue }: QueueSettings): void {
    const { ledger, news, keeper } = this.#exchange;
    if (this.#isLetGo) return;
    this.#stage = undefined;
    this.#release();
    keeper?.replica.delete(this.key);
    void this.call.ended.then(({ quality: { mos } = {} }) => {
      if (mos !== undefined && this.#answeredIn) ledger.countForQueue(this.#answeredIn, { rated: 1, mos });
      news.changed();
      this.#resolve({ outcome, queue });
    });
  }

  /** Something of ours has failed. The caller must not be left in silence. */
  fail(error: unknown): void {
    this.#exchange.manager.report(error, this.call);
    void this.call.hangup();
  }

  get #isUnanswered(): boolean {
    return this.call.state === 'initializing' || this.call.state === 'ringing';
  }

  async #answer(): Promise<void> {
    await this.call.accept().catch((error) => this.fail(error));
  }

  #enter(stage: Wait | Conversation): void {
    this.#stage = stage;
    this.#exchange.keeper?.replica.touch(this.key);
  }

  #pass(stage: 'arrival' | 'voicemail' | 'callback', { name: queue }: QueueSettings, file?: { path: string }): void {
    this.#interlude = { stage, queue, ...file };
    this.#exchange.keeper?.replica.touch(this.key);
  }

  #savedStage(): SavedStage {
    const stage = this.#stage;
    if (!stage) return this.#interlude;
    if (stage instanceof Conversation)
      return { stage: 'talk', queue: stage.handling.queue.name, handling: stage.handling.key };
    return { stage: 'wait', queue: stage.queue.name, since: stage.since, place: this.#exchange.placeOf(stage.ticket) };
  }

  #watch(): void {
    this.#exchange.take(this.call, { visit: this.key });
    this.#exchange.visits.set(this.call, this);
    this.#unwatch = whenEnding(this.call, () => {
      if (this.#exchange.isHandedOver(this.call)) this.letGo();
      else if (this.#stage instanceof Wait) this.#stage.end('abandoned');
      else this.#stage?.onCallerGone();
    });
  }

  #release(): void {
    this.#unwatch();
    this.#exchange.legs.delete(this.call);
    this.#exchange.visits.delete(this.call);
    setRole(this.#exchange.manager, this.call, undefined);
    void this.#recording?.then((recording) => recording?.stop());
    this.#recording = undefined;
  }

  #count(queue: QueueSettings, details: Omit<EndedWait, 'caller' | 'queue'>): void {
    const wait = { caller: this.caller, queue: queue.name, ...details };
    this.#exchange.ledger.countWait(wait, queue.serviceLevelMs);
    this.#exchange.report(this.key, 'waitEnded', wait);
  }

  /** To the overflow, or else to voicemail, or else back to whoever brought them. */
  async #turnAway(queue: QueueSettings, outcome: WaitOutcome): Promise<void> {
    this.#overflowed.add(queue.name);
    const { queues } = this.#exchange.settings;
    const next = queues.get(queue.overflow ?? '');
    if (next && !this.#overflowed.has(next.name)) return this.arrive(next);
    const withVoicemail = [...this.#overflowed].map((name) => queues.get(name)).find((each) => each?.voicemail);
    if (withVoicemail) return this.#takeVoicemail(withVoicemail);
    this.#release();
    this.#exchange.keeper?.replica.delete(this.key);
    // Whoever brought the first call knows nothing of one that has taken its place, or has been recovered.
    if (this.call !== this.lent) void this.call.hangup();
    this.#resolve({ outcome, queue: queue.name });
  }

  async #takeVoicemail(queue: QueueSettings): Promise<void> {
    this.#pass('voicemail', queue);
    if (this.#isUnanswered) await this.#answer();
    const onPath = (path: string): void => this.#pass('voicemail', queue, { path });
    await takeVoicemail(this.#exchange, this.call, this.caller, queue, onPath).catch((error) => this.fail(error));
    void this.call.hangup();
    this.finish('voicemail', queue);
  }

  #promiseCallback(queue: QueueSettings, wait: Wait): void {
    if (this.callbackTo) Callback.promise(this.#exchange, this.#active, wait, this.callbackTo, converse);
    this.#inBackground(this.#confirmCallback(queue));
  }

  async #confirmCallback(queue: QueueSettings): Promise<void> {
    this.#pass('callback', queue);
    await say(this.#exchange.manager, this.call, queue.callback?.confirmation ?? CONFIRMATION);
    void this.call.hangup();
    this.finish('callback', queue);
  }

  #inBackground(work: Promise<void>): void {
    work.catch((error) => this.fail(error));
  }
}

/** Puts someone who has been called back through to the agent who is waiting for them. */
export function converse(exchange: Exchange, active: ActiveWork, call: Call, handling: Handling): void {
  const visit = new Visit(exchange, active, call, handling.caller);
  visit.talk(handling);
  void visit.result.then(() => call.hangup());
}
