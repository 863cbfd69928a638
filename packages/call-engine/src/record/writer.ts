import type { Clock, Timer } from '@tipring/runtime';
import type { CallRecord } from './record.ts';
import type { RecordStore } from './store.ts';

const MAX_QUEUED = 10_000;
const MAX_QUEUED_CHARACTERS = 64 * 1024 * 1024;
const BATCH = 200;
const RETRY_MS = 2000;

function sizeOf({ messages }: CallRecord): number {
  return messages.reduce((sum, { text }) => sum + text.length, 0);
}

/** Takes records to a store in batches, one at a time, and holds them while it fails. */
export class RecordWriter {
  dropped = 0;
  readonly #store: RecordStore;
  readonly #clock: Clock;
  /** Called after each attempt, with its error or with undefined. */
  readonly #report: (error: unknown) => void;
  /** Called when a record has been stored, or dropped. */
  readonly #onSettled: ((id: string) => void) | undefined;
  readonly #queue = new Map<string, CallRecord>();
  readonly #awaited = new Map<string, () => void>();
  #size = 0;
  #writing: Promise<void> | undefined;
  #retry: Timer | undefined;
  #isClosed = false;

  constructor(store: RecordStore, clock: Clock, report: (error: unknown) => void, onSettled?: (id: string) => void) {
    this.#store = store;
    this.#clock = clock;
    this.#report = report;
    this.#onSettled = onSettled;
  }

  get queued(): number {
    return this.#queue.size;
  }

  find(id: string): CallRecord | undefined {
    return this.#queue.get(id) ?? [...this.#queue.values()].find(({ legs }) => legs.some((leg) => leg.id === id));
  }

  add(record: CallRecord): void {
    const old = this.#queue.get(record.id);
    if (!old && (this.#queue.size >= MAX_QUEUED || this.#size >= MAX_QUEUED_CHARACTERS)) {
      this.dropped++;
      this.#settle(record.id);
      if (!this.#retry) this.#report(new Error('The store does not keep up, and records are being dropped'));
      return;
    }
    this.#queue.set(record.id, record);
    this.#size += sizeOf(record) - (old ? sizeOf(old) : 0);
  }

  /** Resolves when a record with that id has next been stored, or dropped. */
  whenStored(id: string): Promise<void> {
    const earlier = this.#awaited.get(id);
    return new Promise<void>((resolve) => this.#awaited.set(id, resolve)).then(earlier);
  }

  /** Resolves when what is queued has been written, or has failed to be. Never rejects. */
  async flush(): Promise<void> {
    // What is queued behind a write in progress waits for the next.
    if (this.#writing) await this.#writing;
    if (this.#retry || this.#queue.size === 0) return;
    this.#writing ??= this.#write().finally(() => {
      this.#writing = undefined;
    });
    await this.#writing;
  }

  /** As `flush`, for a caller that does not wait. */
  startFlush(): void {
    if (!this.#writing) void this.flush();
  }

  /** Tries once more, even if the store has just failed. */
  close(): Promise<void> {
    this.#isClosed = true;
    this.#retry?.cancel();
    this.#retry = undefined;
    return this.flush();
  }

  async #write(): Promise<void> {
    const records = [...this.#queue.values()];
    try {
      for (let start = 0; start < records.length; start += BATCH) {
        const batch = records.slice(start, start + BATCH);
        await this.#store.put(batch);
        for (const record of batch) {
          this.#settle(record.id);
          if (this.#queue.get(record.id) !== record) continue;
          this.#queue.delete(record.id);
          this.#size -= sizeOf(record);
        }
      }
      this.#report(undefined);
    } catch (error) {
      if (!this.#isClosed) this.#retry = this.#clock.setTimer(RETRY_MS, () => this.#tryAgain());
      this.#report(error ?? new Error('The store failed'));
    }
  }

  #settle(id: string): void {
    this.#awaited.get(id)?.();
    this.#awaited.delete(id);
    this.#onSettled?.(id);
  }

  #tryAgain(): void {
    this.#retry = undefined;
    this.startFlush();
  }
}
