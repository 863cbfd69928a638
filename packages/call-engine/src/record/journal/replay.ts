import { readFile } from 'node:fs/promises';
import type { Clock, Logger } from '@tipring/runtime';
import { CallLog } from '../live/call-log.ts';
import { asInterrupted, cutOffAt, type LegFacts, type LogState } from '../live/saved-log.ts';
import { unpackMessages } from '../packed-messages.ts';
import type { CallRecord, RecordedMessage } from '../record.ts';
import type { JournalEntry } from './entry.ts';

/** A call whose record an earlier run did not get to store. */
export interface LeftCall {
  readonly record: CallRecord;
  /** False if the call had ended before the run did. */
  readonly wasLive: boolean;
}

interface ReplayedCall {
  readonly state: LogState;
  readonly messages: RecordedMessage[];
  readonly messageCount: number;
}

/** Builds the records of the calls that one run left in its journal files. */
export async function replayJournal(paths: readonly string[], clock: Clock, logger: Logger): Promise<LeftCall[]> {
  const calls = new Map<string, ReplayedCall>();
  let aliveAt = 0;
  const apply = (entry: JournalEntry, messages: RecordedMessage[]): void => {
    if ('aliveAt' in entry) {
      aliveAt = entry.aliveAt;
      for (const id of entry.stored) calls.delete(id);
      return;
    }
    const earlier = entry.isWhole ? undefined : calls.get(entry.id);
    const state = entry.state ?? earlier?.state;
    const all = earlier?.messages ?? [];
    all.push(...messages);
    if (state) calls.set(entry.id, { state, messages: all, messageCount: entry.messageCount });
  };
  for (const path of paths) {
    const text = await readFile(path, 'utf8');
    try {
      for (let start = 0; start < text.length; ) {
        const { value, messages, end } = unpackMessages<JournalEntry>(text, start);
        apply(value, messages);
        start = end;
      }
    } catch {
      // The error is not logged, since it may quote a call's data.
      logger.warn({ file: path }, 'A journal of calls is damaged or cut short; it was read as far as it is whole');
    }
  }
  return [...calls].flatMap(([id, call]) => {
    try {
      return leftCallOf(call, Math.max(aliveAt, call.state.at), clock);
    } catch (err) {
      logger.error({ err, call: id }, 'A call in the journal is damaged, and gets no record');
      return [];
    }
  });
}

function leftCallOf({ state, messages, messageCount }: ReplayedCall, lostAt: number, clock: Clock): LeftCall {
  const legs = state.legs.map((leg) => asInterrupted(withHoldUntil(leg, lostAt - state.at), lostAt, 'local'));
  const recordings = state.recordings.map((file) => cutOffAt(file, lostAt));
  const saved = { ...state, recordings, messages, omittedMessages: messageCount - messages.length };
  const { record } = CallLog.load(saved, legs as [LegFacts, ...LegFacts[]], clock);
  return { record, wasLive: state.legs.some((leg) => !leg.record.end) };
}

/** A leg that was on hold at its last entry stayed on hold for the rest of the run. */
function withHoldUntil(leg: LegFacts, restMs: number): LegFacts {
  const { record } = leg;
  return record.state === 'on-hold' ? { ...leg, record: { ...record, heldMs: record.heldMs + restMs } } : leg;
}
