import type { CapturedMessage } from './message-log.ts';

/** Of each of two generations. */
const MAX_CALLS = 2000;
const MAX_CHARACTERS = 4 * 1024 * 1024;
const MAX_AGE_MS = 32_000;
const MAX_MESSAGES_PER_CALL = 16;

/**
 * The messages of INVITEs that are not calls yet, such as a challenge and its ACK. Anyone can cause these, so the older
 * half is forgotten whenever the newer is full.
 */
export class PreCallMessages {
  #newer = new Map<string, CapturedMessage[]>();
  #older = new Map<string, CapturedMessage[]>();
  #size = 0;
  #openedAt = 0;

  has(sipCallId: string): boolean {
    return this.#newer.has(sipCallId) || this.#older.has(sipCallId);
  }

  add(message: CapturedMessage): void {
    const { sipCallId, at, text } = message;
    if (this.#newer.size >= MAX_CALLS || this.#size >= MAX_CHARACTERS || at - this.#openedAt > MAX_AGE_MS) {
      this.#older = this.#newer;
      this.#newer = new Map();
      this.#size = 0;
      this.#openedAt = at;
    }
    const messages = this.#newer.get(sipCallId) ?? this.#older.get(sipCallId) ?? [];
    if (messages.length === 0) this.#newer.set(sipCallId, messages);
    if (messages.push(message) > MAX_MESSAGES_PER_CALL) messages.shift();
    this.#size += text.length + sipCallId.length;
  }

  take(sipCallId: string, now: number): CapturedMessage[] {
    const messages = this.#newer.get(sipCallId) ?? this.#older.get(sipCallId) ?? [];
    this.#newer.delete(sipCallId);
    this.#older.delete(sipCallId);
    return messages.filter(({ at }) => now - at <= MAX_AGE_MS);
  }
}
