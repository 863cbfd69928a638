import { expect, test } from 'vitest';
import { MemoryRecordStore } from '../../src/index.ts';
import { sampleRecord, testRecordStore } from './contract.ts';

testRecordStore(async () => new MemoryRecordStore());

test('past its limit, the oldest makes way', async () => {
  const store = new MemoryRecordStore({ maxRecords: 2 });
  await store.put([sampleRecord('b', 2), sampleRecord('a', 1), sampleRecord('c', 3)]);
  expect((await store.list()).records).toMatchObject([{ id: 'c' }, { id: 'b' }]);
});

test('a limit that would keep nothing, or everything by mistake, is refused', () => {
  for (const maxRecords of [0, Number.NaN]) expect(() => new MemoryRecordStore({ maxRecords })).toThrow('maxRecords');
});
