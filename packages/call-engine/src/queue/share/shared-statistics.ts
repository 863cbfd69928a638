import type { Acd } from '../call/acd.ts';
import { addTo, type Counters } from '../figures/counters.ts';
import type { Subject } from '../figures/statistics.ts';
import { LastWriteWinsMap } from './last-write-wins-map.ts';
import type { Replica } from './replica.ts';

/** The row `tally/NODE/SUBJECT`. */
interface StoredCounters {
  /** Which reset it counts from. */
  readonly epoch: number;
  readonly tally: Counters;
}

/** Makes the ledger's totals those of all nodes and runs. Each writes only what it has counted itself, and adds up the rest. */
export class SharedStatistics {
  readonly #acd: Acd;
  readonly #replica: Replica;
  /** Its value is the time from which the figures run. */
  readonly #reset: LastWriteWinsMap<number>;
  readonly #own = new Map<Subject, Counters>();
  /** What the ledger has been given of the others' rows. */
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

  /** `isRecent`: it has happened just now, and was not simply found there. */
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
      // It comes back as part of the heir's.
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
