import type { Clock } from '@tipring/runtime';

/** Keys are forgotten after this long with neither a prompt nor another key. */
const IDLE_MS = 30_000;
/** A key is forgotten this long after it was pressed, or after the end of the prompt that it was pressed in. */
const LIFETIME_MS = 90_000;
const MAX_KEYS = 128;

interface Prompt {
  endedMs: number | undefined;
}

interface Key {
  readonly digit: string;
  readonly pressedMs: number;
  readonly during: Prompt | undefined;
}

/** Keys that were pressed while nothing collected them, for as long as they can be meant for the next collection. */
export class TypeAhead {
  readonly #clock: Clock;
  /** The oldest is first. */
  #keys: Key[] = [];
  /** Those that are playing. Each is heard before those that began earlier. */
  #prompts: Prompt[] = [];
  #lastActiveMs = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(digit: string): void {
    this.#forgetStale();
    const pressedMs = this.#clock.now();
    this.#lastActiveMs = pressedMs;
    if (this.#keys.push({ digit, pressedMs, during: this.#prompts.at(-1) }) > MAX_KEYS) this.#keys.shift();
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
    const prompt: Prompt = { endedMs: undefined };
    this.#prompts.push(prompt);
    return () => {
      prompt.endedMs = this.#lastActiveMs = this.#clock.now();
      this.#prompts = this.#prompts.filter((other) => other !== prompt);
    };
  }

  #forgetStale(): void {
    const nowMs = this.#clock.now();
    if (this.#prompts.length === 0 && nowMs - this.#lastActiveMs >= IDLE_MS) this.clear();
    const ageOf = ({ pressedMs, during }: Key): number => nowMs - (during ? (during.endedMs ?? nowMs) : pressedMs);
    this.#keys = this.#keys.filter((key) => ageOf(key) < LIFETIME_MS);
  }
}
