import type { Timer } from '@tipring/runtime';
import type { Call, DtmfEvent, Target } from '@tipring/session-core';
import { EngineError } from '../../error.ts';
import type { WaitOutcome } from '../events.ts';
import type { Sound } from '../options.ts';
import { isSound, type QueueSettings } from '../settings.ts';
import type { QueueCaller } from '../snapshot.ts';
import type { Acd, JoinOptions } from './acd.ts';
import { ActiveAgentCall, type ActiveWork } from './agent-call.ts';
import type { AgentRequest } from './agent-request.ts';
import { callerIdOf } from './leg.ts';
import { playMusic, playPrompt } from './sound.ts';

export interface WaitingParty {
  readonly caller: QueueCaller;
  readonly call: Call;
  readonly callbackTo: Target | undefined;
  readonly sentBy: string | undefined;
  /** After the outcome `callback` the ticket is still in the queue, for the callback to take over. */
  onWaitEnded(wait: Wait, outcome: WaitOutcome, agentCall?: ActiveAgentCall): void;
}

export interface WaitOptions extends JoinOptions {
  /** The ticket of a consultation, which the caller takes over. */
  readonly ticket?: string | undefined;
  /** When the wait began, if that was in another process. */
  readonly since?: number | undefined;
}

const ANNOUNCEMENT_INTERVAL_MS = 30_000;

/** One caller's time in one queue: what they hear, the keys that they may press, and how long it may last. */
export class Wait implements AgentRequest {
  readonly kind = 'caller';
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly since: number;
  readonly parent: Call;
  readonly from: Target['from'];
  readonly sentBy: string | undefined;
  readonly ticket: string;
  readonly #acd: Acd;
  readonly #active: ActiveWork;
  readonly #party: WaitingParty;
  readonly #startedAt: number;
  readonly #deadline: Timer;
  readonly #ended = new AbortController();
  readonly #detectsTones: boolean;
  #nextAnnouncement: Timer | undefined;
  #stopMusic: (() => void) | undefined;
  #isOverdue = false;

  constructor(acd: Acd, active: ActiveWork, party: WaitingParty, queue: QueueSettings, waitOptions: WaitOptions) {
    const { call } = party;
    this.#acd = acd;
    this.#active = active;
    this.#party = party;
    this.caller = party.caller;
    this.queue = queue;
    this.parent = call;
    this.from = callerIdOf(call);
    this.sentBy = party.sentBy;
    this.since = waitOptions.since ?? acd.manager.clock.wallTime();
    this.#startedAt = acd.monotonicTimeOf(this.since);
    this.#deadline = acd.after(Math.max(0, queue.maxWaitMs - this.waitedMs), () => this.#onDeadline());
    this.#detectsTones = Boolean(queue.callback ?? queue.voicemail?.key) && call.mediaInfo()?.telephoneEvents === false;
    if (this.#detectsTones) call.detectInbandDtmf();
    call.on('dtmf', this.#onDtmf);
    this.ticket =
      waitOptions.ticket === undefined ? acd.join(this, waitOptions) : acd.takeOver(waitOptions.ticket, this);
    void this.#announce();
  }

  get waitedMs(): number {
    return Math.round(this.#acd.manager.clock.now() - this.#startedAt);
  }

  onAnswer(agent: string, leg: Call): void {
    this.end('answered', new ActiveAgentCall(this.#acd, this.#active, agent, leg, this));
  }

  onMiss(): void {
    if (this.#isOverdue) this.end('timeout');
  }

  onDropped(): void {
    this.end('closed');
  }

  end(outcome: WaitOutcome, agentCall?: ActiveAgentCall): void {
    if (this.#ended.signal.aborted) return;
    this.#stop();
    if (outcome !== 'callback') this.#acd.leave(this.ticket);
    this.#party.onWaitEnded(this, outcome, agentCall);
  }

  /** Lets go of a wait that continues in another process. */
  detach(): void {
    this.#stop();
    this.#acd.detachTicket(this.ticket);
  }

  #stop(): void {
    this.#ended.abort(null);
    this.#deadline.cancel();
    this.#nextAnnouncement?.cancel();
    this.#stopMusic?.();
    this.parent.off('dtmf', this.#onDtmf);
    if (this.#detectsTones) this.parent.detectInbandDtmf(false);
  }

  get #isRinging(): boolean {
    return Boolean(this.#acd.dispatcher.ticket(this.ticket)?.ringing.length);
  }

  /** If an agent's phone is ringing at the deadline, the wait lasts until that agent answers or misses the call. */
  #onDeadline(): void {
    this.#isOverdue = true;
    if (!this.#isRinging) this.end('timeout');
  }

  readonly #onDtmf = ({ digit }: DtmfEvent): void => {
    const { callback, voicemail } = this.#acd.currentSettings(this.queue);
    if (digit === callback?.key && this.#party.callbackTo) this.end('callback');
    else if (digit === voicemail?.key) this.end('voicemail');
  };

  async #announce(): Promise<void> {
    const { manager } = this.#acd;
    const { signal } = this.#ended;
    const queue = this.#acd.currentSettings(this.queue);
    for (const sound of this.#isRinging ? [] : this.#soundsOf(queue)) {
      this.#stopMusic?.();
      this.#stopMusic = undefined;
      await playPrompt(manager, this.parent, sound, signal);
      if (signal.aborted) return;
    }
    this.#stopMusic ??= playMusic(manager, this.parent, queue.music);
    if (!queue.announcement && !queue.callback?.offer) return;
    const intervalMs = queue.announcement?.intervalMs ?? ANNOUNCEMENT_INTERVAL_MS;
    this.#nextAnnouncement = this.#acd.after(intervalMs, () => void this.#announce());
  }

  #soundsOf({ name, announcement, callback }: QueueSettings): Sound[] {
    const { manager, dispatcher } = this.#acd;
    const offer = callback?.offer && this.#party.callbackTo ? [callback.offer] : [];
    if (!announcement) return offer;
    const position = dispatcher.waitingList(name)?.positionOf(this.ticket, manager.clock.now()) ?? 1;
    try {
      const sounds: unknown = announcement.sounds({ position, waitedMs: this.waitedMs });
      if (Array.isArray(sounds) && sounds.every(isSound)) return [...sounds, ...offer];
      const problem = `The announcement of ${name} must return a list of paths, buffers or tones, and no promise`;
      throw new EngineError('INVALID_ARGUMENT', problem);
    } catch (error) {
      manager.report(error, this.parent);
      return offer;
    }
  }
}
