import type { Clock, Timer } from '@tipring/runtime';

const PERIOD_MS = 200;
/** In each period. Enough to set up a call or two. */
const PROMPT_MESSAGES = 24;
const WAIT_MS = 5;

/**
 * Sends batches on at once while they are few, and gathers them for a moment while they are many. Waking a thread costs
 * more than the command that it is woken for, and a call has a dozen (`npm run bench -- calls`).
 */
export class CommandPacer<T> {
  readonly #clock: Clock;
  readonly #send: (batch: T[]) => void;
  #waiting: T[] = [];
  #timer: Timer | undefined;
  #periodEndsMs = Number.NEGATIVE_INFINITY;
  #allowance = 0;

  constructor(clock: Clock, send: (batch: T[]) => void) {
    this.#clock = clock;
    this.#send = send;
  }

  post(batch: readonly T[]): void {
    for (const item of batch) this.#waiting.push(item);
    if (this.#timer) return;
    const nowMs = this.#clock.now();
    if (nowMs >= this.#periodEndsMs) {
      this.#periodEndsMs = nowMs + PERIOD_MS;
      this.#allowance = PROMPT_MESSAGES;
    }
    if (this.#allowance-- > 0) this.flush();
    else this.#timer = this.#clock.setTimer(WAIT_MS, () => this.flush());
  }

  flush(): void {
    const batch = this.#waiting;
    this.#timer?.cancel();
    this.#timer = undefined;
    this.#waiting = [];
    if (batch.length > 0) this.#send(batch);
  }
}
