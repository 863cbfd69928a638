import type { Acd } from '../call/acd.ts';
import { Callback } from '../call/callback.ts';
import { connectCallback } from '../call/queued-call.ts';
import { closeLostCall, type ResumeContext, resumeWrapUp } from '../call/resume.ts';
import type { SavedAgentCall, SavedCallback, SavedQueuedCall, SavedWrapUp } from '../call/saved.ts';
import type { PublishedTicket, PublishedWork } from './cluster-view.ts';
import type { Peers } from './peers.ts';
import { nodeKey, type Replica } from './replica.ts';
import type { SharedStatistics } from './shared-statistics.ts';
import { EVERYONE, kindOf } from './store.ts';

/** The row `node/NODE`. */
interface NodeActivity {
  /**
   * When the node last had calls, to within `ACTIVITY_INTERVAL_MS`. Calls that die with it are taken to have ended
   * then.
   */
  readonly busyAt: number;
  readonly buriedAt?: number;
}

const SCAN_INTERVAL_MS = 1000;
const ACTIVITY_INTERVAL_MS = 5000;
/** A call that no node has adopted within this time is lost. */
const ADOPTION_TIMEOUT_MS = 10_000;
/** How long a dead node's row is kept. A node that was only paused learns from that row that it was declared dead. */
const TOMBSTONE_MS = 3_600_000;

/**
 * Takes over the rows that dead nodes, and earlier runs, have left in the store. If several nodes try, the store picks
 * one.
 */
export class OrphanAdopter {
  readonly #acd: Acd;
  readonly #context: ResumeContext;
  readonly #sharedStatistics: SharedStatistics;
  readonly #reapply: (keys: Iterable<string>) => void;
  readonly #replica: Replica;
  readonly #peers: Peers | undefined;
  /** The keys of the dead nodes' rows that this node holds, with the time at which each may be deleted. */
  readonly #tombstones = new Map<string, number>();
  /** When each row was first seen to be an orphan, by key. */
  #orphanedAt = new Map<string, number>();
  #activity: NodeActivity;

  constructor(
    context: ResumeContext,
    sharedStatistics: SharedStatistics,
    peers: Peers | undefined,
    reapply: (keys: Iterable<string>) => void,
  ) {
    const { acd, replica } = context;
    this.#acd = acd;
    this.#context = context;
    this.#sharedStatistics = sharedStatistics;
    this.#reapply = reapply;
    this.#replica = replica;
    this.#peers = peers;
    this.#activity = { busyAt: acd.manager.clock.wallTime() };
    this.#holdNodeRow();
  }

  /** Starts scanning for orphans. Resolves when those that can be adopted at once have been. */
  start(): Promise<void> {
    const tick = (): void => {
      this.#acd.after(SCAN_INTERVAL_MS, tick);
      this.#recordActivity();
      if (this.#peers) this.#scan();
    };
    this.#acd.after(SCAN_INTERVAL_MS, tick);
    this.#peers?.onDeath(() => this.#scan());
    this.#scan();
    return new Promise((resolve) => this.#replica.confirm('', resolve));
  }

  #holdNodeRow(): void {
    this.#replica.takeOver(nodeKey(this.#replica.node), {
      save: () => this.#activity,
      onLost: () => this.#holdNodeRow(),
    });
  }

  #recordActivity(): void {
    const { manager, requests } = this.#acd;
    const { agentCalls } = this.#context.active;
    const busyAt = manager.clock.wallTime();
    if (requests.size + agentCalls.size === 0 || busyAt - this.#activity.busyAt < ACTIVITY_INTERVAL_MS) return;
    this.#activity = { busyAt };
    this.#replica.touch(nodeKey(this.#replica.node));
  }

  #scan(): void {
    const replica = this.#replica;
    const { clock } = this.#acd.manager;
    if (replica.isUnreachable) return;
    const before = this.#orphanedAt;
    this.#orphanedAt = new Map();
    for (const [key, { owner }] of replica.rows) {
      // A row that this node owns is an orphan too, if nothing here holds it any longer.
      const isOwnerGone = owner !== EVERYONE && (owner === replica.node || (this.#peers?.isDead(owner) ?? true));
      if (isOwnerGone && replica.foreignRow(key)) this.#orphanedAt.set(key, before.get(key) ?? clock.now());
    }
    this.#reapply([...this.#orphanedAt.keys()].filter((key) => !before.has(key)));
    for (const [key, since] of this.#orphanedAt) {
      try {
        this.#adopt(key, !this.#peers || clock.now() - since >= ADOPTION_TIMEOUT_MS);
      } catch (error) {
        replica.takeOver(key);
        this.#acd.manager.report(new Error(`The queues' stored row ${key} cannot be read`, { cause: error }));
      }
    }
    for (const [key, until] of this.#tombstones)
      if (clock.wallTime() >= until && this.#tombstones.delete(key)) replica.delete(key);
  }

  /**
   * A row that needs no call is adopted at once. Any other is left for the node that recovers its call, until `isLost`.
   */
  #adopt(key: string, isLost: boolean): void {
    const acd = this.#acd;
    const replica = this.#replica;
    const from = replica.rows.get(key)?.owner ?? '';
    const saved = replica.read<object>(key) ?? {};
    const diedAt = replica.read<NodeActivity>(nodeKey(from))?.busyAt ?? 0;
    const take = (carryOn: () => void): void => {
      replica.takeOver(key, { save: () => saved, onLost() {} });
      replica.confirm(key, () => {
        // If the store is unreachable, it is not known which node got the row.
        if (replica.rows.get(key)?.owner !== replica.node) return replica.leave(key);
        try {
          carryOn();
        } catch (error) {
          replica.delete(key);
          acd.manager.report(error);
        }
      });
    };
    switch (kindOf(key)) {
      case 'callback':
        return take(() => Callback.resume(acd, this.#context.active, key, saved as SavedCallback, connectCallback));
      case 'tally':
        return take(() => this.#sharedStatistics.adopt(key));
      case 'handling':
        if (!isLost && 'talk' in saved) return;
        return take(() => resumeWrapUp(this.#context, key, saved as SavedAgentCall | SavedWrapUp, from, diedAt));
      case 'visit':
        return isLost ? take(() => closeLostCall(acd, key, saved as SavedQueuedCall, diedAt)) : undefined;
      case 'ticket':
        return isLost || (saved as PublishedTicket).kind === 'consultation' ? replica.takeOver(key) : undefined;
      case 'work':
        return isLost || ['ringing', 'resting'].includes((saved as PublishedWork).work ?? '')
          ? replica.takeOver(key)
          : undefined;
      case 'node':
        return this.#peers ? this.#markDead(key, saved as NodeActivity) : replica.takeOver(key);
      default:
        return replica.takeOver(key);
    }
  }

  #markDead(key: string, { busyAt, buriedAt = this.#acd.manager.clock.wallTime() }: NodeActivity): void {
    this.#tombstones.set(key, buriedAt + TOMBSTONE_MS);
    this.#replica.takeOver(key, { save: () => ({ busyAt, buriedAt }), onLost: () => this.#tombstones.delete(key) });
  }
}
