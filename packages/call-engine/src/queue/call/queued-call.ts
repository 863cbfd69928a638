import type { Call, Recording, Target } from '@tipring/session-core';
import { layoutFor, recordingPath } from '../../recording/file.ts';
import type { EndedWait, QueueResult, WaitOutcome } from '../events.ts';
import type { QueueSettings } from '../settings.ts';
import type { RowSource } from '../share/replica.ts';
import type { QueueCaller } from '../snapshot.ts';
import type { Acd } from './acd.ts';
import type { ActiveAgentCall, ActiveWork } from './agent-call.ts';
import { Callback } from './callback.ts';
import { type CallerSide, Conversation } from './conversation.ts';
import { isOver, whenEnding } from './leg.ts';
import { type SavedQueuedCall, type SavedStage, setRole, storableCaller } from './saved.ts';
import { playPrompt } from './sound.ts';
import { recoverVoicemail, takeVoicemail } from './voicemail.ts';
import { Wait, type WaitingParty, type WaitOptions } from './wait.ts';

const CONFIRMATION = { tone: 880, cadence: [120, 80], durationMs: 400 };

/** Follows one caller through queues and agents, until the call ends or is handed back to the application. */
export class QueuedCall implements WaitingParty, CallerSide, RowSource {
  readonly key: string;
  readonly caller: QueueCaller;
  readonly callbackTo: Target | undefined;
  readonly result: Promise<QueueResult>;
  call: Call;
  /** The call whose result the application is waiting for. Only this call can be handed back to it. */
  awaitedCall: Call | undefined;
  /** The agent who last transferred the caller. */
  sentBy: string | undefined;
  readonly #acd: Acd;
  readonly #active: ActiveWork;
  /** The queues that have turned the caller away since an agent last answered. It stops an overflow from looping. */
  readonly #overflowed = new Set<string>();
  #resolve: (result: QueueResult) => void = () => {};
  #stage: Wait | Conversation | undefined;
  /** The stage to store while the caller is neither waiting nor talking. */
  #passingStage: SavedStage = { stage: 'arrival', queue: '' };
  #isDetached = false;
  #unwatch: () => void = () => {};
  #recording: Promise<Recording | undefined> | undefined;
  #answeredIn: string | undefined;

  constructor(
    acd: Acd,
    active: ActiveWork,
    call: Call,
    caller: QueueCaller,
    callbackTo?: Target,
    key = `visit/${call.id}`,
  ) {
    this.#acd = acd;
    this.#active = active;
    this.key = key;
    this.call = call;
    this.caller = caller;
    this.callbackTo = callbackTo;
    this.result = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    acd.persistence?.replica.takeOver(key, this);
    this.#watch();
  }

  save(): SavedQueuedCall {
    const { caller, callbackTo, call } = this;
    const past = { overflowed: [...this.#overflowed], answeredIn: this.#answeredIn, sentBy: this.sentBy };
    return { caller: storableCaller(caller), call: call.id, callbackTo, ...past, ...this.#savedStage() };
  }

  /** Continues from what another process stored. `agentCall` is given if the agent's leg was recovered too. */
  resume(saved: SavedQueuedCall, agentCall?: ActiveAgentCall): void {
    const queue = this.#acd.queueNamed(saved.queue);
    for (const name of saved.overflowed) this.#overflowed.add(name);
    this.#answeredIn = saved.answeredIn;
    this.sentBy = saved.sentBy;
    recoverVoicemail(this.#acd, saved);
    if (agentCall) this.talk(agentCall);
    else if (saved.stage === 'talk') this.wait(queue, { isReturning: true });
    else if (saved.stage === 'wait') this.#enter(new Wait(this.#acd, this.#active, this, queue, saved));
    else if (saved.stage === 'voicemail') this.#inBackground(this.#takeVoicemail(queue));
    else if (saved.stage === 'callback') this.#inBackground(this.#confirmCallback(queue));
    else this.#inBackground(this.arrive(queue));
  }

  /** Lets go of a caller who continues in another process, without counting or reporting them. */
  detach(): void {
    if (this.#isDetached) return;
    const { queue } = this.#savedStage();
    this.#isDetached = true;
    this.#acd.persistence?.replica.leave(this.key);
    this.#acd.hangUpUnlessHandedOver(this.call);
    this.#unwatch();
    this.#stage?.detach();
    void this.call.ended.then(() => this.#resolve({ outcome: 'handed-over', queue }));
  }

  onLost(): void {
    this.detach();
  }

  /** Puts the caller in the queue, or sends them to its overflow if it refuses them. */
  async arrive(queue: QueueSettings): Promise<void> {
    this.#enterPassingStage('arrival', queue);
    // A call that every queue refuses stays unanswered, so that the application can still reject it.
    if (!this.#acd.refusalBy(queue) && this.#isUnanswered) await this.#answer();
    if (this.#isDetached) return;
    const refusal = isOver(this.call) ? 'abandoned' : this.#acd.refusalBy(queue);
    if (!refusal) return this.wait(queue, {});
    this.#acd.statistics.countForQueue(queue.name, { offered: 1 });
    this.#reportWait(queue, { outcome: refusal, waitMs: 0, agent: undefined });
    if (refusal === 'abandoned') this.finish(refusal, queue);
    else await this.#overflow(queue, refusal);
  }

  wait(queue: QueueSettings, waitOptions: WaitOptions): void {
    this.record(undefined);
    this.#acd.statistics.countForQueue(queue.name, { offered: 1 });
    this.#enter(new Wait(this.#acd, this.#active, this, queue, waitOptions));
  }

  talk(agentCall: ActiveAgentCall): void {
    const conversation = new Conversation(this.#acd, this, agentCall);
    this.#enter(conversation);
    this.#answeredIn = agentCall.queue.name;
    this.#overflowed.clear();
    conversation.updateMedia();
  }

  onWaitEnded(wait: Wait, outcome: WaitOutcome, agentCall?: ActiveAgentCall): void {
    const queue = this.#acd.currentSettings(wait.queue);
    this.#stage = undefined;
    this.#reportWait(queue, { outcome, waitMs: wait.waitedMs, agent: agentCall?.agent });
    if (agentCall) this.talk(agentCall);
    else if (outcome === 'abandoned') this.finish(outcome, queue);
    else if (outcome === 'callback') this.#scheduleCallback(queue, wait);
    else if (outcome === 'voicemail') this.#inBackground(this.#takeVoicemail(queue));
    else this.#inBackground(this.#overflow(queue, outcome));
  }

  /** Switches to a call that has replaced the caller's. */
  follow(successor: Call): void {
    this.#release();
    this.call = successor;
    this.#acd.persistence?.replica.touch(this.key);
    this.#watch();
  }

  /**
   * Starts or resumes recording if the queue asks for it, or pauses it when no queue is given. Once started, a
   * recording follows the caller to any agent.
   */
  record(queue: QueueSettings | undefined): void {
    const { call } = this;
    const { manager, settings } = this.#acd;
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
    const { statistics, events, persistence } = this.#acd;
    if (this.#isDetached) return;
    this.#stage = undefined;
    this.#release();
    persistence?.replica.delete(this.key);
    void this.call.ended.then(({ quality: { mos } = {} }) => {
      if (mos !== undefined && this.#answeredIn) statistics.countForQueue(this.#answeredIn, { rated: 1, mos });
      events.changed();
      this.#resolve({ outcome, queue });
    });
  }

  /** Reports an error of our own and hangs up, so that the caller is not left in silence. */
  fail(error: unknown): void {
    this.#acd.manager.report(error, this.call);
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
    this.#acd.persistence?.replica.touch(this.key);
  }

  #enterPassingStage(
    stage: 'arrival' | 'voicemail' | 'callback',
    { name: queue }: QueueSettings,
    file?: { path: string },
  ): void {
    this.#passingStage = { stage, queue, ...file };
    this.#acd.persistence?.replica.touch(this.key);
  }

  #savedStage(): SavedStage {
    const stage = this.#stage;
    if (!stage) return this.#passingStage;
    if (stage instanceof Conversation)
      return { stage: 'talk', queue: stage.agentCall.queue.name, handling: stage.agentCall.key };
    return { stage: 'wait', queue: stage.queue.name, since: stage.since, place: this.#acd.placeOf(stage.ticket) };
  }

  #watch(): void {
    this.#acd.track(this.call, { visit: this.key });
    this.#acd.queuedCalls.set(this.call, this);
    this.#unwatch = whenEnding(this.call, () => {
      if (this.#acd.isHandedOver(this.call)) this.detach();
      else if (this.#stage instanceof Wait) this.#stage.end('abandoned');
      else this.#stage?.onCallerGone();
    });
  }

  #release(): void {
    this.#unwatch();
    this.#acd.legs.delete(this.call);
    this.#acd.queuedCalls.delete(this.call);
    setRole(this.#acd.manager, this.call, undefined);
    void this.#recording?.then((recording) => recording?.stop());
    this.#recording = undefined;
  }

  #reportWait(queue: QueueSettings, details: Omit<EndedWait, 'caller' | 'queue'>): void {
    const wait = { caller: this.caller, queue: queue.name, ...details };
    this.#acd.statistics.countWait(wait, queue.serviceLevelMs);
    this.#acd.report(this.key, 'waitEnded', wait);
  }

  /** Sends a refused caller to the overflow queue, or else to voicemail, or else back to the application. */
  async #overflow(queue: QueueSettings, outcome: WaitOutcome): Promise<void> {
    this.#overflowed.add(queue.name);
    const { queues } = this.#acd.settings;
    const next = queues.get(queue.overflow ?? '');
    if (next && !this.#overflowed.has(next.name)) return this.arrive(next);
    const withVoicemail = [...this.#overflowed].map((name) => queues.get(name)).find((each) => each?.voicemail);
    if (withVoicemail) return this.#takeVoicemail(withVoicemail);
    this.#release();
    this.#acd.persistence?.replica.delete(this.key);
    // No one is waiting for a call that replaced the original one, or that was recovered, so it is hung up here.
    if (this.call !== this.awaitedCall) void this.call.hangup();
    this.#resolve({ outcome, queue: queue.name });
  }

  async #takeVoicemail(queue: QueueSettings): Promise<void> {
    this.#enterPassingStage('voicemail', queue);
    if (this.#isUnanswered) await this.#answer();
    const onPath = (path: string): void => this.#enterPassingStage('voicemail', queue, { path });
    await takeVoicemail(this.#acd, this.call, this.caller, queue, onPath).catch((error) => this.fail(error));
    void this.call.hangup();
    this.finish('voicemail', queue);
  }

  #scheduleCallback(queue: QueueSettings, wait: Wait): void {
    if (this.callbackTo) Callback.schedule(this.#acd, this.#active, wait, this.callbackTo, connectCallback);
    this.#inBackground(this.#confirmCallback(queue));
  }

  async #confirmCallback(queue: QueueSettings): Promise<void> {
    this.#enterPassingStage('callback', queue);
    await playPrompt(this.#acd.manager, this.call, queue.callback?.confirmation ?? CONFIRMATION);
    void this.call.hangup();
    this.finish('callback', queue);
  }

  #inBackground(work: Promise<void>): void {
    work.catch((error) => this.fail(error));
  }
}

/** Connects a caller who has answered a callback to the agent who is waiting for them. */
export function connectCallback(acd: Acd, active: ActiveWork, call: Call, agentCall: ActiveAgentCall): void {
  const queuedCall = new QueuedCall(acd, active, call, agentCall.caller);
  queuedCall.talk(agentCall);
  void queuedCall.result.then(() => call.hangup());
}
