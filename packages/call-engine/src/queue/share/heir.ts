import { Callback } from '../call/callback.ts';
import type { Exchange } from '../call/exchange.ts';
import { type ResumeContext, resumeWrapUp, settleVisit } from '../call/resume.ts';
import type { SavedCallback, SavedHandling, SavedVisit, SavedWrapUp } from '../call/saved.ts';
import { converse } from '../call/visit.ts';
import type { ShownTicket, ShownWork } from './mirror.ts';
import type { Peers } from './peers.ts';
import { nodeKey, type Replica } from './replica.ts';
import { EVERYONE, kindOf } from './store.ts';
import type { Totals } from './totals.ts';

/** The row `node/NODE`. */
interface Life {
  /** When it last had calls, to within `PULSE_MS`. Those that die with it are taken to have ended then. */
  readonly busyAt: number;
  readonly buriedAt?: number;
}

const REVIEW_MS = 1000;
const PULSE_MS = 5000;
/** A call that no node has adopted by then is lost. */
const ADOPTION_MS = 10_000;
/** For how long a node that was only paused can learn from its own row that it has been given up. */
const GRAVE_MS = 3_600_000;

/** Sees to what dead nodes, and earlier runs, have left in the store. Of several heirs to a row, the store picks one. */
export class Heir {
  readonly #exchange: Exchange;
  readonly #context: ResumeContext;
  readonly #totals: Totals;
  readonly #relearn: (keys: Iterable<string>) => void;
  readonly #replica: Replica;
  readonly #peers: Peers | undefined;
  /** The dead nodes' rows that this one holds, with when each may go. */
  readonly #graves = new Map<string, number>();
  /** By key. */
  #orphanedAt = new Map<string, number>();
  #life: Life;

  constructor(
    context: ResumeContext,
    totals: Totals,
    peers: Peers | undefined,
    relearn: (keys: Iterable<string>) => void,
  ) {
    const { exchange, replica } = context;
    this.#exchange = exchange;
    this.#context = context;
    this.#totals = totals;
    this.#relearn = relearn;
    this.#replica = replica;
    this.#peers = peers;
    this.#life = { busyAt: exchange.manager.clock.wallTime() };
    this.#live();
  }

  /** Resolves when what could be inherited at once has been. */
  start(): Promise<void> {
    const tick = (): void => {
      this.#exchange.after(REVIEW_MS, tick);
      this.#pulse();
      if (this.#peers) this.#review();
    };
    this.#exchange.after(REVIEW_MS, tick);
    this.#peers?.onDeath(() => this.#review());
    this.#review();
    return new Promise((resolve) => this.#replica.confirm('', resolve));
  }

  #live(): void {
    this.#replica.seize(nodeKey(this.#replica.node), { save: () => this.#life, onLost: () => this.#live() });
  }

  #pulse(): void {
    const { manager, requests } = this.#exchange;
    const { handlings } = this.#context.active;
    const busyAt = manager.clock.wallTime();
    if (requests.size + handlings.size === 0 || busyAt - this.#life.busyAt < PULSE_MS) return;
    this.#life = { busyAt };
    this.#replica.touch(nodeKey(this.#replica.node));
  }

  #review(): void {
    const replica = this.#replica;
    const { clock } = this.#exchange.manager;
    if (replica.isAway) return;
    const before = this.#orphanedAt;
    this.#orphanedAt = new Map();
    for (const [key, { owner }] of replica.rows) {
      // One of this node's own is an orphan if it has been let go.
      const isLeft = owner !== EVERYONE && (owner === replica.node || (this.#peers?.isDead(owner) ?? true));
      if (isLeft && replica.foreign(key)) this.#orphanedAt.set(key, before.get(key) ?? clock.now());
    }
    this.#relearn([...this.#orphanedAt.keys()].filter((key) => !before.has(key)));
    for (const [key, since] of this.#orphanedAt) {
      try {
        this.#inherit(key, !this.#peers || clock.now() - since >= ADOPTION_MS);
      } catch (error) {
        replica.seize(key);
        this.#exchange.manager.report(new Error(`The queues' stored row ${key} cannot be read`, { cause: error }));
      }
    }
    for (const [key, until] of this.#graves)
      if (clock.wallTime() >= until && this.#graves.delete(key)) replica.delete(key);
  }

  /** What needs no call is taken at once. The rest is left for whoever adopts the call, until it `isLost`. */
  #inherit(key: string, isLost: boolean): void {
    const exchange = this.#exchange;
    const replica = this.#replica;
    const from = replica.rows.get(key)?.owner ?? '';
    const saved = replica.read<object>(key) ?? {};
    const diedAt = replica.read<Life>(nodeKey(from))?.busyAt ?? 0;
    const take = (carryOn: () => void): void => {
      replica.seize(key, { save: () => saved, onLost() {} });
      replica.confirm(key, () => {
        // With the store away, it is not known who has won.
        if (replica.rows.get(key)?.owner !== replica.node) return replica.leave(key);
        try {
          carryOn();
        } catch (error) {
          replica.delete(key);
          exchange.manager.report(error);
        }
      });
    };
    switch (kindOf(key)) {
      case 'callback':
        return take(() => Callback.resume(exchange, this.#context.active, key, saved as SavedCallback, converse));
      case 'tally':
        return take(() => this.#totals.inherit(key));
      case 'handling':
        if (!isLost && 'talk' in saved) return;
        return take(() => resumeWrapUp(this.#context, key, saved as SavedHandling | SavedWrapUp, from, diedAt));
      case 'visit':
        return isLost ? take(() => settleVisit(exchange, key, saved as SavedVisit, diedAt)) : undefined;
      case 'ticket':
        return isLost || (saved as ShownTicket).kind === 'consultation' ? replica.seize(key) : undefined;
      case 'work':
        return isLost || ['ringing', 'resting'].includes((saved as ShownWork).work ?? '')
          ? replica.seize(key)
          : undefined;
      case 'node':
        return this.#peers ? this.#bury(key, saved as Life) : replica.seize(key);
      default:
        return replica.seize(key);
    }
  }

  #bury(key: string, { busyAt, buriedAt = this.#exchange.manager.clock.wallTime() }: Life): void {
    this.#graves.set(key, buriedAt + GRAVE_MS);
    this.#replica.seize(key, { save: () => ({ busyAt, buriedAt }), onLost: () => this.#graves.delete(key) });
  }
}
