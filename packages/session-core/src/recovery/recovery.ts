import type { Call } from '../api/call.ts';
import type { StoredCall } from './store.ts';

/** What a program can do with stored calls, beyond having them back at the start. */
export interface Recovery {
  /** Resolves once every call of the last run has been recovered or has ended. Do not await it within `onStart`. */
  readonly loaded: Promise<void>;
  /** In a listener of `callLoaded`: when the process that had the call was last known to run, in milliseconds since 1970. */
  readonly lostAt: number | undefined;
  /** Why calls cannot be stored, from a write that fails until one succeeds. */
  readonly problem: string | undefined;
  /** What `setDocument` has stored, in this run or the last. */
  readonly documents: ReadonlyMap<string, unknown>;
  /** Stores JSON that belongs to no call, and is not adopted. `undefined` removes it. */
  setDocument(name: string, value: unknown): void;
  /**
   * Stores JSON with a call, apart from its `data`. A function is asked each time that the call is written, and
   * `undefined` removes the note. Call it again when the value has changed.
   */
  note(call: Call, name: string, value: unknown): void;
  /** The note as it was stored, for a call that has been loaded. */
  noteOf(call: Call, name: string): unknown;
  /** Has two calls adopted together, as are those that a forward, a bridge or `parent` joins. */
  tie(call: Call, other: Call): void;
  /** Keeps a call out of the store. */
  exclude(call: Call): void;
  /** Whether its end here is only its move to another process. True of all that move before any starts to end. */
  isHandedOver(call: Call): boolean;
  /**
   * Keeps a call in the store past its end, until `work` settles, such as the writing of its record. If the process dies
   * first, the next one tells of the same end again. Call it no later than in a listener of `callEnded`.
   */
  retain(call: Call, work: PromiseLike<unknown>): void;
  /**
   * Takes over calls that another manager stored, and moves their signalling and media here by re-INVITE. Resolves with
   * those that go on, before their far ends have answered. The others end as `interrupted`.
   */
  adopt(calls: readonly StoredCall[]): Promise<Call[]>;
  /**
   * Forgets the calls with these ids, which another manager has adopted, with no word to their far ends or to the store.
   * They end as `handed-over`.
   */
  release(ids: Iterable<string>): void;
  /** Writes every call again, for a store that has lost them. */
  rewrite(): void;
}
