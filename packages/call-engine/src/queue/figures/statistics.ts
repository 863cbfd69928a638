import type { Clock } from '@tipring/runtime';
import type { EndedWait, WaitOutcome } from '../events.ts';
import type { Settings } from '../settings.ts';
import { addTo, type Counter, type Counters } from './counters.ts';
import { History } from './history.ts';

const COUNTERS: Readonly<Record<WaitOutcome, Counter>> = {
  answered: 'answered',
  abandoned: 'abandoned',
  callback: 'callbacks',
  voicemail: 'voicemails',
  timeout: 'timedOut',
  closed: 'turnedAway',
  full: 'turnedAway',
  unstaffed: 'turnedAway',
};

/** What a set of figures is about: all queues together, one queue, or one agent. */
export type Subject = 'all' | `${'queue' | 'agent'}/${string}`;

/** Counts what each configured queue and agent has done. It keeps only sums, and nothing for each call. */
export class Statistics {
  readonly all: History = new History();
  queues: ReadonlyMap<string, History> = new Map();
  agents: ReadonlyMap<string, Counters> = new Map();
  /** When the totals were last at zero. */
  since: number;
  /** Called for everything that this process counts. */
  onCount: ((subject: Subject, more: Counters) => void) | undefined;
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.since = clock.wallTime();
  }

  configure({ queues, agents }: Settings): void {
    this.queues = new Map([...queues.keys()].map((name) => [name, this.queues.get(name) ?? new History()]));
    this.agents = new Map([...agents.keys()].map((name) => [name, this.agents.get(name) ?? {}]));
  }

  countForQueue(queue: string, more: Counters): void {
    const time = this.#clock.wallTime();
    this.all.add(time, more);
    this.queues.get(queue)?.add(time, more);
    this.#notifyQueueCount(queue, more);
  }

  countForAgent(agent: string, more: Counters): void {
    addTo(this.agents.get(agent) ?? {}, more);
    this.onCount?.(`agent/${agent}`, more);
  }

  /**
   * Adds what another process has counted. It goes into the history only if `isRecent`, as its time is otherwise
   * unknown.
   */
  add(subject: Subject, more: Counters, isRecent: boolean): void {
    const name = subject.slice(subject.indexOf('/') + 1);
    if (subject.startsWith('agent/')) return void addTo(this.agents.get(name) ?? {}, more);
    const history = subject === 'all' ? this.all : this.queues.get(name);
    if (isRecent) history?.add(this.#clock.wallTime(), more);
    else addTo(history?.total ?? {}, more);
  }

  countWait({ queue, outcome, waitMs, agent }: EndedWait, serviceLevelMs: number): void {
    const answer = outcome === 'answered' && { waitMs, answeredInTime: waitMs <= serviceLevelMs ? 1 : 0 };
    const more = { [COUNTERS[outcome]]: 1, ...answer };
    this.countForQueue(queue, more);
    if (agent !== undefined) this.countForAgent(agent, more);
  }

  /** Sets the totals to zero. `waiting` names the queue of each waiting caller, who is counted as offered again. */
  reset(waiting: readonly string[], since: number = this.#clock.wallTime()): void {
    this.since = since;
    for (const history of [this.all, ...this.queues.values()]) history.total = {};
    this.agents = new Map([...this.agents.keys()].map((name) => [name, {}]));
    for (const queue of waiting) {
      for (const history of [this.all, this.queues.get(queue)]) addTo(history?.total ?? {}, { offered: 1 });
      this.#notifyQueueCount(queue, { offered: 1 });
    }
  }

  #notifyQueueCount(queue: string, more: Counters): void {
    this.onCount?.('all', more);
    this.onCount?.(`queue/${queue}`, more);
  }
}
