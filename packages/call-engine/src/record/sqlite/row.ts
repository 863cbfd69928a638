import { searchTextOf, tagsOf } from '../query.ts';
import { type CallRecord, summaryOf } from '../record.ts';

/** A record as it crosses to the worker: strings are far cheaper to send than objects. */
export interface Row {
  readonly id: string;
  readonly startedAt: number;
  readonly tags: readonly string[];
  readonly searchText: string;
  /** JSON, of the summary and of all else. */
  readonly summary: string;
  readonly rest: string;
}

export function rowOf(record: CallRecord): Row {
  const { id, startedAt, legs, messages, omittedMessages, relatedIds } = record;
  return {
    id,
    startedAt,
    tags: tagsOf(record),
    searchText: searchTextOf(record),
    summary: JSON.stringify(summaryOf(record)),
    rest: JSON.stringify({ legs, messages, omittedMessages, relatedIds }),
  };
}

export function recordOf({ summary, rest }: Pick<Row, 'summary' | 'rest'>): CallRecord {
  return { ...JSON.parse(summary), ...JSON.parse(rest) };
}
