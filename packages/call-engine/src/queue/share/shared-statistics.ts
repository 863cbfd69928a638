import type { Acd } from '../call/acd.ts';
import { addTo, type Counters } from '../figures/counters.ts';
import type { Subject } from '../figures/statistics.ts';
import { LastWriteWinsMap } from './last-write-wins-map.ts';
import type { Replica } from './replica.ts';

/** The row `tally/NODE/SUBJECT`. */
interface StoredCounters {
  /** Identifies the reset from which these counters run. */
  readonly epoch: number;
  readonly tally: Counters;
}

/**
 * Makes the statistics cover all nodes and runs. Each node stores only what it counted itself, and adds the others'
 * rows.
 */
export class SharedStatistics {
  readonly #acd: Acd;
  readonly #replica: Replica;
  /** Holds the time at which the figures were last reset. */
  readonly #reset: LastWriteWinsMap<number>;
  readonly #own = new Map<Subject, Counters>();
  /** The counters from other nodes' rows that have been added to the statistics so far, by key. */
  readonly #added = new Map<string, Counters>();
  #epoch = 0;

  constructor(acd: Acd, replica: Replica) {
    this.#acd = acd;
    this.#replica = replica;
    this.#reset = new LastWriteWinsMap('reset', replica, acd.manager.clock);
    this.#reset.set('', acd.statistics.since, 0);
    acd.statistics.onCount = (subject, more) => this.#count(subject, more);
  }

  reset(): void {
    this.#reset.set('', this.#acd.manager.clock.wallTime());
    this.#followReset();
  }

  /** Applies a stored row. `isRecent` says that the row has just changed, and was not read at start-up. */
  applyStored(kind: string, key: string, isRecent: boolean): void {
    if (kind === 'reset' && this.#reset.read('')) this.#followReset();
    if (kind !== 'tally' || this.#replica.rows.get(key)?.owner === this.#replica.node) return;
    const stored = this.#replica.read<StoredCounters>(key);
    this.#add(key, stored?.epoch === this.#epoch ? stored.tally : undefined, isRecent);
  }

  /** Counts a dead node's row as this one's own, so that rows do not pile up with each restart. */
  adopt(key: string): void {
    const counters = this.#added.get(key);
    this.#added.delete(key);
    this.#replica.delete(key);
    if (counters) this.#count(subjectOf(key), counters);
  }

  #add(key: string, counters: Counters | undefined, isRecent: boolean): void {
    const before = this.#added.get(key);
    if (!counters && !before) return;
    const subject = subjectOf(key);
    if (counters) this.#added.set(key, counters);
    else this.#added.delete(key);
    this.#acd.statistics.add(subject, addTo(negated(before), counters ?? {}), isRecent);
    if (subject.startsWith('agent/')) this.#acd.events.agentChanged(subject.slice('agent/'.length));
  }

  #keyOf(subject: string): string {
    return `tally/${this.#replica.node}/${subject}`;
  }

  #count(subject: Subject, more: Counters): void {
    const key = this.#keyOf(subject);
    const counters = addTo(this.#own.get(subject) ?? {}, more);
    if (this.#own.has(subject)) return this.#replica.touch(key);
    this.#own.set(subject, counters);
    this.#replica.hold(key, {
      save: (): StoredCounters => ({ epoch: this.#epoch, tally: counters }),
      // The counts will come back in the row of the node that adopted them.
      onLost: () => {
        this.#own.delete(subject);
        this.#acd.statistics.add(subject, negated(counters), true);
      },
    });
  }

  #followReset(): void {
    const { value: since = 0, at: epoch = 0 } = this.#reset.get('') ?? {};
    this.#acd.statistics.since = since;
    if (epoch === this.#epoch) return;
    this.#epoch = epoch;
    for (const subject of this.#own.keys()) this.#replica.delete(this.#keyOf(subject));
    this.#own.clear();
    this.#added.clear();
    this.#acd.resetFigures(since);
    for (const key of this.#replica.rows.keys()) if (key.startsWith('tally/')) this.applyStored('tally', key, false);
  }
}

function subjectOf(key: string): Subject {
  return key.slice(key.indexOf('/', 'tally/'.length) + 1) as Subject;
}

function negated(counters: Counters = {}): Counters {
  return Object.fromEntries(Object.entries(counters).map(([counter, sum]) => [counter, -sum]));
}
