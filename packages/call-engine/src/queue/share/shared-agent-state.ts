import type { AgentStatus } from '../assign/agent-status.ts';
import type { RemoteChanges } from '../assign/dispatcher.ts';
import type { Acd } from '../call/acd.ts';
import type { SnapshotBuilder } from '../snapshot-builder.ts';
import { LastWriteWinsMap } from './last-write-wins-map.ts';
import type { Replica } from './replica.ts';

/** The row `wish/AGENT`. */
interface StoredRequestedState {
  readonly wish: AgentStatus['requestedState'];
  readonly pauseReason: string | undefined;
}

/** The row `turn/AGENT`. */
type StoredActivity = Pick<AgentStatus, 'work' | 'missedInARow' | 'callsTaken'>;

const NO_ACTIVITY: StoredActivity = { work: undefined, missedInARow: 0, callsTaken: 0 };

/**
 * Stores the state of agents that belongs to no call, and so to no node. An agent's requested state has a row of its
 * own, so that the end of their call on one node cannot undo their pause on another.
 */
export class SharedAgentState {
  readonly #acd: Acd;
  readonly #snapshots: SnapshotBuilder;
  readonly #requestedStates: LastWriteWinsMap<StoredRequestedState>;
  readonly #activities: LastWriteWinsMap<StoredActivity>;
  /** The agent that each round-robin queue rang last, by queue name. */
  readonly #lastRung: LastWriteWinsMap<string>;
  /** The initial state of each agent, which applies until they have a row. */
  #initial = new Map<string, StoredRequestedState>();
  #isLoading = true;

  constructor(acd: Acd, snapshots: SnapshotBuilder, replica: Replica) {
    const { clock } = acd.manager;
    this.#acd = acd;
    this.#snapshots = snapshots;
    this.#requestedStates = new LastWriteWinsMap('wish', replica, clock);
    this.#activities = new LastWriteWinsMap('turn', replica, clock);
    this.#lastRung = new LastWriteWinsMap('rung', replica, clock);
  }

  /** Follows a change of configuration. Returns the keys of the rows to read for the new agents and for the queues. */
  onConfigured(): string[] {
    const { settings, dispatcher } = this.#acd;
    const before = this.#initial;
    this.#initial = new Map();
    for (const name of settings.agents.keys())
      this.#initial.set(
        name,
        before.get(name) ?? { wish: dispatcher.statusOf(name)?.requestedState ?? 'offline', pauseReason: undefined },
      );
    this.#requestedStates.keepOnly(settings.agents);
    this.#activities.keepOnly(settings.agents);
    this.#lastRung.keepOnly(settings.queues);
    const added = [...settings.agents.keys()].filter((name) => !before.has(name));
    return [
      ...added.flatMap((name) => ['wish', 'turn', 'work'].map((kind) => `${kind}/${name}`)),
      ...[...settings.queues.keys()].map((name) => `rung/${name}`),
    ];
  }

  applyStored(kind: string, name: string, { statuses, lastRung }: RemoteChanges): void {
    const { agents, queues } = this.#acd.settings;
    if (kind === 'wish' && agents.has(name) && this.#requestedStates.read(name)) {
      const { wish, pauseReason } = this.#requestedStates.get(name)?.value ?? {};
      statuses.set(name, { ...statuses.get(name), requestedState: wish, pauseReason });
    } else if (kind === 'turn' && agents.has(name) && this.#activities.read(name)) {
      const { missedInARow, callsTaken } = this.#activities.get(name)?.value ?? NO_ACTIVITY;
      statuses.set(name, { ...statuses.get(name), missedInARow, callsTaken });
    } else if (kind === 'rung' && queues.has(name) && this.#lastRung.read(name))
      lastRung.set(name, this.#lastRung.get(name)?.value ?? '');
  }

  /** Called when recovery is complete. Returns the agents in the order in which their states began. */
  onLoaded(): string[] {
    const { dispatcher, settings } = this.#acd;
    const sinceOf = (name: string): number =>
      Math.max(this.#requestedStates.get(name)?.at ?? 0, this.#activities.get(name)?.at ?? 0);
    this.#isLoading = false;
    for (const name of settings.agents.keys()) {
      this.onAgentChanged(name);
      if (sinceOf(name) > 0 && dispatcher.statusOf(name)?.isRegistered) this.#snapshots.backdate(name, sinceOf(name));
    }
    return [...settings.agents.keys()].sort((a, b) => sinceOf(a) - sinceOf(b));
  }

  onAgentChanged(name: string): void {
    const status = this.#acd.dispatcher.statusOf(name);
    const asked = this.#requestedStates.get(name)?.value ?? this.#initial.get(name);
    if (!status || !asked) return;
    const { requestedState: wish, pauseReason, missedInARow, callsTaken, work = status.workElsewhere } = status;
    if (wish !== asked.wish || pauseReason !== asked.pauseReason)
      this.#requestedStates.set(name, { wish, pauseReason });
    const activity = this.#activities.get(name)?.value ?? NO_ACTIVITY;
    const hasChanged =
      work !== activity.work || missedInARow !== activity.missedInARow || callsTaken !== activity.callsTaken;
    if (hasChanged && !this.#isLoading) this.#activities.set(name, { work, missedInARow, callsTaken });
  }

  onRung(queue: string): void {
    const { dispatcher, settings } = this.#acd;
    const name = dispatcher.lastRungBy(queue);
    if (name && settings.queues.get(queue)?.strategy === 'round-robin' && name !== this.#lastRung.get(queue)?.value)
      this.#lastRung.set(queue, name);
  }
}
