import type { CallRecord, RecordStore } from '@tipring/call-engine';
import type { Customer } from '../api/schema.ts';

/** Files each call under its customer's name in place of the one that their phone gave, so that a search finds it. */
export function withCustomerNames(store: RecordStore): RecordStore {
  return {
    put: (records) => store.put(records.map(renamed)),
    get: (id) => store.get(id),
    list: (query) => store.list(query),
    removeBefore: (time, limit) => store.removeBefore(time, limit),
  };
}

function renamed(record: CallRecord): CallRecord {
  const name = (record.data.customer as Customer | undefined)?.name;
  const side = record.direction === 'outgoing' ? 'to' : 'from';
  return name ? { ...record, [side]: { ...record[side], name } } : record;
}
