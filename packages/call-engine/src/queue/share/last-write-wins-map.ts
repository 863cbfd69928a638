import type { Clock } from '@tipring/runtime';
import type { Replica } from './replica.ts';
import { EVERYONE } from './store.ts';

export interface Timestamped<Value> {
  readonly value: Value;
  /** When the value was set. If clocks disagree, it is just after the time of the value that it replaced. */
  readonly at: number;
}

/**
 * Rows that any node may set. The latest write wins, even between nodes that could not reach the store when they wrote.
 */
export class LastWriteWinsMap<Value> {
  readonly #prefix: string;
  readonly #replica: Replica;
  readonly #clock: Clock;
  readonly #latest = new Map<string, Timestamped<Value>>();

  constructor(kind: string, replica: Replica, clock: Clock) {
    this.#prefix = `${kind}/`;
    this.#replica = replica;
    this.#clock = clock;
  }

  get(name: string): Timestamped<Value> | undefined {
    return this.#latest.get(name);
  }

  set(name: string, value: Value, at: number = Math.max(this.#clock.wallTime(), (this.get(name)?.at ?? 0) + 1)): void {
    this.#latest.set(name, { value, at });
    this.#replica.hold(this.#prefix + name, { save: () => this.#latest.get(name) }, EVERYONE);
  }

  /** Reads a row, and returns whether it changed our value. A stored value that is older than ours is overwritten. */
  read(name: string): boolean {
    const stored = this.#replica.read<Timestamped<Value>>(this.#prefix + name);
    const known = this.#latest.get(name);
    if (!stored || JSON.stringify(stored) === JSON.stringify(known)) return false;
    const isNewer = !known || stored.at >= known.at;
    if (isNewer) this.set(name, stored.value, stored.at);
    else this.#replica.touch(this.#prefix + name);
    return isNewer;
  }

  keepOnly(names: ReadonlyMap<string, unknown>): void {
    for (const name of this.#latest.keys())
      if (!names.has(name) && this.#latest.delete(name)) this.#replica.delete(this.#prefix + name);
  }
}
