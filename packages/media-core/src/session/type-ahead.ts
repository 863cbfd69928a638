import type { Clock } from '@tipring/runtime';

/** Keys are forgotten after this long with neither a prompt nor another key. */
const IDLE_MS = 30_000;
/** A key is forgotten this long after it was pressed, whatever plays. */
const LIFETIME_MS = 90_000;
const MAX_KEYS = 128;

interface Key {
  readonly digit: string;
  readonly pressedMs: number;
}

/** Keys that were pressed while nothing collected them, for as long as they can be meant for the next collection. */
export class TypeAhead {
  readonly #clock: Clock;
  /** The oldest is first. */
  #keys: Key[] = [];
  #promptsPlaying = 0;
  #lastActiveMs = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(digit: string): void {
    this.#forgetStale();
    const pressedMs = this.#clock.now();
    this.#lastActiveMs = pressedMs;
    if (this.#keys.push({ digit, pressedMs }) > MAX_KEYS) this.#keys.shift();
  }

  /** Removes the oldest key that still counts, and returns it. */
  take(): string | undefined {
    this.#forgetStale();
    return this.#keys.shift()?.digit;
  }

  clear(): void {
    this.#keys = [];
  }

  /** Returns the function to call when the prompt has ended. */
  beginPrompt(): () => void {
    this.#forgetStale();
    let isPlaying = true;
    this.#promptsPlaying++;
    return () => {
      this.#lastActiveMs = this.#clock.now();
      if (isPlaying) this.#promptsPlaying--;
      isPlaying = false;
    };
  }

  #forgetStale(): void {
    const nowMs = this.#clock.now();
    if (this.#promptsPlaying === 0 && nowMs - this.#lastActiveMs >= IDLE_MS) this.clear();
    this.#keys = this.#keys.filter(({ pressedMs }) => nowMs - pressedMs < LIFETIME_MS);
  }
}
