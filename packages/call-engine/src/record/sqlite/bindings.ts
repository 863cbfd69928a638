import { setTimeout as sleep } from 'node:timers/promises';
import type { BindingStore, StoredBinding } from '@tipring/session-core';
import type { WorkerChannel } from './channel.ts';

/** REGISTERs that come within this share a transaction. */
const GATHER_MS = 50;

/** Holds only each user's latest list, so what waits is bounded as the registrar is. */
export class SqliteBindings implements BindingStore {
  readonly #channel: WorkerChannel;
  readonly #unsaved = new Map<string, readonly StoredBinding[]>();
  #next: Promise<void> | undefined;
  #previous: Promise<unknown> = Promise.resolve();

  constructor(channel: WorkerChannel) {
    this.#channel = channel;
  }

  async load(): Promise<StoredBinding[]> {
    await this.flush();
    return (await this.#channel.ask('loadBindings')).flatMap((json) => JSON.parse(json));
  }

  save(user: string, bindings: readonly StoredBinding[]): Promise<void> {
    this.#unsaved.set(user, bindings);
    this.#next ??= Promise.all([this.#previous, sleep(GATHER_MS)]).then(() => {
      this.#next = undefined;
      return this.flush();
    });
    return this.#next;
  }

  /** What fails to be written goes with the next change. */
  async flush(): Promise<void> {
    const changes = [...this.#unsaved];
    if (changes.length === 0) return;
    const rows = changes.map(([user, list]) => [user, list.length > 0 ? JSON.stringify(list) : undefined] as const);
    const writing = this.#channel.ask('saveBindings', rows);
    this.#previous = writing.catch(() => {});
    await writing;
    for (const [user, list] of changes) if (this.#unsaved.get(user) === list) this.#unsaved.delete(user);
  }
}
