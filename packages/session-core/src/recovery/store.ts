/** Raised when an older Tipring could no longer read what this one stores. */
export const CALL_FORMAT = 1;

/** One leg as plain JSON, with more members than these. It holds SRTP keys and passwords. */
export interface StoredCall {
  readonly version: number;
  /** The call's. */
  readonly id: string;
  /** Calls that have any of these in common are joined, as by a forward or a bridge, and can only be adopted together. */
  readonly ties: readonly string[];
  /** Milliseconds since 1970. */
  readonly savedAt: number;
  /** A later copy may have been lost, so its SRTP streams must not be continued: it gets new ones, by re-INVITE. */
  readonly mayBeStale?: boolean | undefined;
}

/** Keeps the calls of one manager. */
export interface CallStore {
  /**
   * True of a store that can be away for long, or lose a write that it has confirmed. Its calls are stored as
   * `mayBeStale`. With any other store, SRTP falls silent after about a minute in which no write succeeds.
   */
  readonly mayLag?: boolean;
  /** Called once, at the start. Gives the latest of each call as it was written, in any order. If it rejects, so does the start. */
  load(): Promise<readonly StoredCall[]>;
  /**
   * Puts each of `calls` in the place of any with its id, and removes those `ended`: all of that, or none. No call waits
   * for it, and it is not called again until it has settled. After a rejection, the same calls come again within a second.
   */
  write(calls: readonly StoredCall[], ended: readonly string[]): Promise<void>;
  /** The manager has stopped. What is stored stays. */
  close?(): Promise<void>;
}

/** Sorts calls into the smallest groups that can be adopted apart. */
export function groupCalls(calls: readonly StoredCall[]): StoredCall[][] {
  const byTie = new Map<string, StoredCall[]>();
  for (const call of calls) for (const tie of call.ties) if (!byTie.get(tie)?.push(call)) byTie.set(tie, [call]);
  const left = new Set(calls);
  return calls.flatMap((first) => {
    if (!left.delete(first)) return [];
    const group = [first];
    for (const { ties } of group) {
      for (const tie of ties) {
        group.push(...(byTie.get(tie) ?? []).filter((call) => left.delete(call)));
        byTie.delete(tie);
      }
    }
    return [group];
  });
}

/** Where calls are stored, and how long they may wait for a restart. */
export interface RecoveryOptions {
  /** Where the calls are kept: a folder, which is made if need be and serves one process, or a store of your own. */
  readonly store: string | CallStore;
  /** Calls that were last stored longer ago than this are hung up, not taken up. Default 10 minutes. */
  readonly maxOutageMs?: number | undefined;
}
