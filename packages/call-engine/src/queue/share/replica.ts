import type { Clock, Timer } from '@tipring/runtime';
import { type Change, EVERYONE, type QueueStore, type Row, type Update, type Write } from './store.ts';

/** The object whose state is stored in a row that this node writes. */
export interface RowSource {
  /** Returns the row's value, which must be JSON. It is called just before the row is written. */
  save(): unknown;
  /**
   * Called when another node has taken the row, after which this node must leave it alone. A source without this method
   * gets the row back when it is next vacant.
   */
  onLost?(): void;
}

export interface ReplicaListener {
  /** Called after every `sync` with the store, even one that changed nothing. */
  onUpdate(keys: ReadonlySet<string>): void;
  onUnreachable(error: unknown): void;
}

/** What this node wants a row to hold. Without a `source`, it wants the row deleted. */
interface DesiredRow {
  readonly source?: RowSource | undefined;
  readonly owner: string;
  /** The node from which the row may be taken over. */
  from?: string | undefined;
}

interface CachedRow extends Row {
  /** Set if the store has lost the row, and its owner has not yet written its rows again. */
  readonly isUnconfirmed?: boolean;
}

interface PendingConfirmation {
  readonly key: string;
  readonly proceed: () => void;
}

/** The store is polled this often, in case a change notification is lost or the store has been unreachable. */
const HEARTBEAT_MS = 1000;

/**
 * The key of a node's own row, which it writes along with its other rows. A node that declares it dead takes the row
 * over.
 */
export function nodeKey(node: string): string {
  return `node/${node}`;
}

/**
 * One node's copy of the store. A row's source has the true value, so only `confirm` ever waits for the store. If the
 * store comes back empty or out of date, the rows are simply written again.
 */
export class Replica {
  readonly node: string;
  readonly #store: QueueStore;
  readonly #clock: Clock;
  readonly #listener: ReplicaListener;
  readonly #rows = new Map<string, CachedRow>();
  readonly #desiredRows = new Map<string, DesiredRow>();
  readonly #dirty = new Set<string>();
  readonly #confirmations = new Set<PendingConfirmation>();
  #cursor: string | undefined;
  #failures = 0;
  #running: Promise<void> | undefined;
  #isBehind = true;
  #isClosed = false;
  #heartbeat: Timer | undefined;
  #unwatch: (() => void) | undefined;

  constructor(store: QueueStore, node: string, clock: Clock, listener: ReplicaListener) {
    this.node = node;
    this.#store = store;
    this.#clock = clock;
    this.#listener = listener;
  }

  /** The rows as they were last read from the store. */
  get rows(): ReadonlyMap<string, Row> {
    return this.#rows;
  }

  /** True after two failures in a row. One proves nothing, since it may be this process that was paused. */
  get isUnreachable(): boolean {
    return this.#failures > 1;
  }

  /** Resolves when the store has been read, or has been found unreachable. */
  async open(): Promise<void> {
    const beat = (): void => {
      this.#heartbeat = this.#clock.setTimer(HEARTBEAT_MS, beat);
      this.#catchUp();
    };
    this.#unwatch = this.#store.watch(() => this.#catchUp());
    beat();
    await this.#running;
  }

  read<Value>(key: string): Value | undefined {
    const row = this.#rows.get(key);
    return row && JSON.parse(row.text);
  }

  /** Returns the row, unless this node holds it and may write it. */
  foreignRow(key: string): Row | undefined {
    return this.#desiredRows.has(key) && this.#mayWrite(key) ? undefined : this.#rows.get(key);
  }

  /** Keeps the row up to date from `source`. If another node owns the row, writing starts once it is vacant. */
  hold(key: string, source: RowSource, owner: string = this.node): void {
    this.#setDesired(key, { source, owner, from: this.#desiredRows.get(key)?.from });
  }

  /** Takes the row from its present owner or, without a source, deletes it. If several nodes try, one succeeds. */
  takeOver(key: string, source?: RowSource): void {
    this.#setDesired(key, { source, owner: this.node, from: this.#rows.get(key)?.owner });
  }

  /** Marks a row as changed, so that its source is asked to save again. */
  touch(key: string): void {
    const desired = this.#desiredRows.get(key);
    if (desired) this.#setDesired(key, desired);
  }

  delete(key: string): void {
    const desired = this.#desiredRows.get(key);
    if (desired) this.#setDesired(key, { ...desired, source: undefined });
  }

  /** Stops holding a row, but leaves it in the store for another node to adopt. */
  leave(key: string): void {
    this.#desiredRows.delete(key);
    this.#dirty.delete(key);
  }

  /**
   * Calls `proceed` once the row is in step with the store, or the store is unreachable. It is never called if another
   * node takes the row.
   */
  confirm(key: string, proceed: () => void): void {
    if (this.isUnreachable || this.#isClosed) return queueMicrotask(proceed);
    this.#confirmations.add({ key, proceed });
    this.#run();
  }

  /** Writes any pending changes, and stops. */
  close(): void {
    const writes = this.#takeWrites();
    if (writes.length > 0) this.#store.sync(this.#cursor, writes).catch((error) => this.#listener.onUnreachable(error));
    this.#isClosed = true;
    this.#heartbeat?.cancel();
    this.#unwatch?.();
    this.#release(this.#confirmations);
  }

  #setDesired(key: string, desired: DesiredRow): void {
    this.#desiredRows.set(key, desired);
    this.#dirty.add(key);
    if (!this.isUnreachable) this.#run();
    // A row that was made and deleted while the store was unreachable can be forgotten. If it did reach the store, it
    // will be cleared away as an orphan.
    else if (!desired.source && !this.#rows.has(key) && this.#failures > 2) this.leave(key);
  }

  #catchUp(): void {
    this.#isBehind = true;
    this.#run();
  }

  #run(): void {
    if (!this.#isClosed) this.#running ??= this.#loop();
  }

  async #loop(): Promise<void> {
    try {
      // Yield first, so that all the changes from one event are written together.
      await undefined;
      while (!this.#isClosed && (this.#isBehind || this.#dirty.size + this.#confirmations.size > 0)) {
        await this.#sync();
        if (this.isUnreachable) return this.#release(this.#confirmations);
      }
    } finally {
      this.#running = undefined;
    }
  }

  async #sync(): Promise<void> {
    // After a failure, read before writing again, to learn whether the last writes were made.
    const isWriting = this.#failures === 0 && this.#cursor !== undefined;
    const writes = isWriting ? this.#takeWrites() : [];
    const asked = isWriting ? [...this.#confirmations] : [];
    this.#isBehind = false;
    const update = await this.#store.sync(this.#cursor, writes).catch((error) => {
      if (++this.#failures === 2 && !this.#isClosed) this.#listener.onUnreachable(error);
      this.#isBehind = true;
    });
    if (this.#isClosed) return;
    if (update) this.#failures = 0;
    const changed = update && this.#apply(update);
    for (const { key, row } of writes) {
      if (!update || !isSame(this.#stored(key), row)) this.#dirty.add(key);
      else if (!row) this.#rows.delete(key);
      if (!this.#dirty.has(key) && !this.#desiredRows.get(key)?.source) this.leave(key);
    }
    if (!changed) return;
    this.#listener.onUpdate(new Set([...changed, ...writes.map(({ key }) => key)]));
    if (!update.isWhole) this.#release(asked.filter(({ key }) => !this.#dirty.has(key)));
  }

  #release(confirmations: Iterable<PendingConfirmation>): void {
    for (const confirmation of confirmations)
      if (this.#confirmations.delete(confirmation)) queueMicrotask(confirmation.proceed);
  }

  #mayWrite(key: string): boolean {
    const owner = this.#rows.get(key)?.owner;
    return [undefined, EVERYONE, this.node, this.#desiredRows.get(key)?.from].includes(owner);
  }

  #stored(key: string): Row | undefined {
    const row = this.#rows.get(key);
    return row?.isUnconfirmed ? undefined : row;
  }

  #takeWrites(): Write[] {
    const writes: Write[] = [];
    for (const key of this.#dirty) {
      const { source, owner = '' } = this.#desiredRows.get(key) ?? {};
      if (!this.#desiredRows.has(key)) continue;
      const row = source && { owner, text: JSON.stringify(source.save()) };
      const stored = this.#stored(key);
      const isDue = this.#mayWrite(key) && (!isSame(stored, row) || stored !== this.#rows.get(key));
      if (isDue) writes.push({ key, row, expected: stored?.owner });
      else if (!source) this.#desiredRows.delete(key);
    }
    this.#dirty.clear();
    return writes;
  }

  /** Applies an update from the store, and returns the keys that it changed. */
  #apply({ cursor, changes, isWhole }: Update): Set<string> {
    const changed = new Set<string>();
    const set = (key: string, row: CachedRow | undefined): void => {
      const desired = this.#desiredRows.get(key);
      const before = this.#rows.get(key)?.owner;
      const wasOurs = before !== undefined && (before === this.node || before === desired?.from);
      if (wasOurs && row && row.owner !== before && row.owner !== this.node) this.#lose(key);
      if (desired && row?.owner !== desired.from) desired.from = undefined;
      if (row) this.#rows.set(key, row);
      else this.#rows.delete(key);
      // A row that this node wants is vacant, and so can be written.
      if (!row && desired?.source) this.#dirty.add(key);
      changed.add(key);
    };
    this.#cursor = cursor;
    if (isWhole) this.#forgetAllBut(changes, set);
    for (const { key, row } of changes) set(key, row);
    if (isWhole) for (const key of this.#desiredRows.keys()) this.#dirty.add(key);
    if (changes.some(({ key }) => key.startsWith(nodeKey(''))))
      for (const [key, { isUnconfirmed, owner }] of this.#rows)
        if (isUnconfirmed && this.#stored(nodeKey(owner))?.owner === owner) set(key, undefined);
    return changed;
  }

  /** Handles the rows that a full listing lacks. Each was either deleted, or lost when the store lost its data. */
  #forgetAllBut(all: readonly Change[], set: (key: string, row: CachedRow | undefined) => void): void {
    const owners = new Map(all.map(({ key, row }) => [key, row?.owner]));
    const wasDeclaredDead = (owners.get(nodeKey(this.node)) ?? this.node) !== this.node;
    for (const [key, row] of this.#rows) {
      if (owners.has(key)) continue;
      if (row.owner === this.node && wasDeclaredDead) this.#lose(key);
      const isOwnerAbsent = row.owner !== this.node && row.owner !== EVERYONE && !owners.has(nodeKey(row.owner));
      set(key, isOwnerAbsent ? { ...row, isUnconfirmed: true } : undefined);
    }
  }

  #lose(key: string): void {
    const { source } = this.#desiredRows.get(key) ?? {};
    if (source && !source.onLost) return;
    for (const confirmation of this.#confirmations)
      if (confirmation.key === key) this.#confirmations.delete(confirmation);
    this.leave(key);
    // Deferred until the rest of the update has been applied.
    queueMicrotask(() => source?.onLost?.());
  }
}

function isSame(a: Row | undefined, b: Row | undefined): boolean {
  return a?.owner === b?.owner && a?.text === b?.text;
}
