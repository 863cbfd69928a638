import type { Timer } from '@tipring/runtime';
import type { Call, DtmfEvent, Target } from '@tipring/session-core';
import { EngineError } from '../../error.ts';
import type { WaitOutcome } from '../events.ts';
import type { Sound } from '../options.ts';
import { isSound, type QueueSettings } from '../settings.ts';
import type { QueueCaller } from '../snapshot.ts';
import type { Exchange, Joining } from './exchange.ts';
import { type ActiveWork, Handling } from './handling.ts';
import { shownAs } from './leg.ts';
import type { Request } from './request.ts';
import { playMusic, say } from './sound.ts';

export interface Waiter {
  readonly caller: QueueCaller;
  readonly call: Call;
  readonly callbackTo: Target | undefined;
  readonly sentBy: string | undefined;
  /** After `callback` the ticket is still in line, for the callback to take over. */
  onWaitEnded(wait: Wait, outcome: WaitOutcome, handling?: Handling): void;
}

export interface Entry extends Joining {
  /** A consultation's, which the caller takes over. */
  readonly ticket?: string | undefined;
  /** When it began, in another process. */
  readonly since?: number | undefined;
}

const ANNOUNCEMENT_INTERVAL_MS = 30_000;

/** One caller's time in one queue: what they hear, the keys that they may press, and how long it may last. */
export class Wait implements Request {
  readonly kind = 'caller';
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly since: number;
  readonly parent: Call;
  readonly from: Target['from'];
  readonly sentBy: string | undefined;
  readonly ticket: string;
  readonly #exchange: Exchange;
  readonly #active: ActiveWork;
  readonly #waiter: Waiter;
  readonly #startedAt: number;
  readonly #deadline: Timer;
  readonly #ended = new AbortController();
  readonly #detectsTones: boolean;
  #nextAnnouncement: Timer | undefined;
  #stopMusic: (() => void) | undefined;
  #isOverdue = false;

  constructor(exchange: Exchange, active: ActiveWork, waiter: Waiter, queue: QueueSettings, entry: Entry) {
    const { call } = waiter;
    this.#exchange = exchange;
    this.#active = active;
    this.#waiter = waiter;
    this.caller = waiter.caller;
    this.queue = queue;
    this.parent = call;
    this.from = shownAs(call);
    this.sentBy = waiter.sentBy;
    this.since = entry.since ?? exchange.manager.clock.wallTime();
    this.#startedAt = exchange.instantOf(this.since);
    this.#deadline = exchange.after(Math.max(0, queue.maxWaitMs - this.waitedMs), () => this.#onDeadline());
    this.#detectsTones = Boolean(queue.callback ?? queue.voicemail?.key) && call.mediaInfo()?.telephoneEvents === false;
    if (this.#detectsTones) call.detectInbandDtmf();
    call.on('dtmf', this.#onKey);
    this.ticket = entry.ticket === undefined ? exchange.join(this, entry) : exchange.takeOver(entry.ticket, this);
    void this.#announce();
  }

  get waitedMs(): number {
    return Math.round(this.#exchange.manager.clock.now() - this.#startedAt);
  }

  onAnswer(agent: string, leg: Call): void {
    this.end('answered', new Handling(this.#exchange, this.#active, agent, leg, this));
  }

  onMiss(): void {
    if (this.#isOverdue) this.end('timeout');
  }

  onDropped(): void {
    this.end('closed');
  }

  end(outcome: WaitOutcome, handling?: Handling): void {
    if (this.#ended.signal.aborted) return;
    this.#stop();
    if (outcome !== 'callback') this.#exchange.leave(this.ticket);
    this.#waiter.onWaitEnded(this, outcome, handling);
  }

  /** It goes on in another process. */
  letGo(): void {
    this.#stop();
    this.#exchange.letGoOfTicket(this.ticket);
  }

  #stop(): void {
    this.#ended.abort(null);
    this.#deadline.cancel();
    this.#nextAnnouncement?.cancel();
    this.#stopMusic?.();
    this.parent.off('dtmf', this.#onKey);
    if (this.#detectsTones) this.parent.detectInbandDtmf(false);
  }

  get #isRinging(): boolean {
    return Boolean(this.#exchange.dispatcher.ticket(this.ticket)?.ringing.length);
  }

  /** An agent who is reaching for the phone is let answer. */
  #onDeadline(): void {
    this.#isOverdue = true;
    if (!this.#isRinging) this.end('timeout');
  }

  readonly #onKey = ({ digit }: DtmfEvent): void => {
    const { callback, voicemail } = this.#exchange.current(this.queue);
    if (digit === callback?.key && this.#waiter.callbackTo) this.end('callback');
    else if (digit === voicemail?.key) this.end('voicemail');
  };

  async #announce(): Promise<void> {
    const { manager } = this.#exchange;
    const { signal } = this.#ended;
    const queue = this.#exchange.current(this.queue);
    for (const sound of this.#isRinging ? [] : this.#soundsOf(queue)) {
      this.#stopMusic?.();
      this.#stopMusic = undefined;
      await say(manager, this.parent, sound, signal);
      if (signal.aborted) return;
    }
    this.#stopMusic ??= playMusic(manager, this.parent, queue.music);
    if (!queue.announcement && !queue.callback?.offer) return;
    const intervalMs = queue.announcement?.intervalMs ?? ANNOUNCEMENT_INTERVAL_MS;
    this.#nextAnnouncement = this.#exchange.after(intervalMs, () => void this.#announce());
  }

  #soundsOf({ name, announcement, callback }: QueueSettings): Sound[] {
    const { manager, dispatcher } = this.#exchange;
    const offer = callback?.offer && this.#waiter.callbackTo ? [callback.offer] : [];
    if (!announcement) return offer;
    const position = dispatcher.line(name)?.positionOf(this.ticket, manager.clock.now()) ?? 1;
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
