import { packMessages, unpackMessages } from '../packed-messages.ts';
import { searchTextOf, tagsOf } from '../query.ts';
import { type CallRecord, summaryOf } from '../record.ts';

/** A record as it crosses to the worker: strings are far cheaper to send than objects. */
export interface Row {
  readonly id: string;
  readonly startedAt: number;
  readonly tags: readonly string[];
  readonly searchText: string;
  /** JSON. */
  readonly summary: string;
  /** All else, as `packMessages` writes it. */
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
    rest: packMessages({ legs, omittedMessages, relatedIds }, messages),
  };
}

export function recordOf({ summary, rest }: Pick<Row, 'summary' | 'rest'>): CallRecord {
  // Version 2 of the schema stored one JSON object, and its rows stay as they are.
  if (rest.startsWith('{')) return { ...JSON.parse(summary), ...JSON.parse(rest) };
  const { value, messages } = unpackMessages<object>(rest);
  return { ...JSON.parse(summary), ...value, messages };
}
