import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CallRecords, MemoryRecordStore, type RecordStore, summaryOf } from '../../src/index.ts';
import { folderWith, office } from '../office.ts';
import { sampleRecord } from './contract.ts';
import { recordedOffice } from './recorded-office.ts';

const RECORD = sampleRecord('a', 0);

/** A store with one method that gives `value`, whatever it is asked. */
function storeThatGives(method: keyof RecordStore, value: unknown): RecordStore {
  return Object.assign(new MemoryRecordStore(), { [method]: async () => value });
}

test.each<['get' | 'list', unknown, string]>([
  ['get', JSON.stringify(RECORD), 'get gave something that is not a record'],
  ['get', summaryOf(RECORD), 'get gave a record whose legs is'],
  ['get', { ...RECORD, startedAt: new Date(RECORD.startedAt) }, 'startedAt'],
  ['get', sampleRecord('b', 0), 'get gave the record of another call'],
  ['list', [RECORD], 'list gave something that is not { records, nextCursor }'],
  ['list', { records: [{ ...RECORD, findings: '[]' }] }, 'findings'],
  ['list', { records: [], nextCursor: 7 }, 'nextCursor'],
  ['list', { records: [RECORD], nextCursor: 'same' }, 'nextCursor'],
])('a wrong value from %s is an error that shows in the status (%#)', async (method, value, problem) => {
  await using site = await recordedOffice({}, {}, { store: storeThatGives(method, value) });
  const asked = method === 'get' ? site.records.get('a') : site.records.list({ cursor: 'same' });
  await expect(asked).rejects.toMatchObject({ code: 'STORE_FAILED', message: expect.stringContaining(problem) });
  expect(site.records.status.problem).toContain(problem);
});

test("a database's null stands for no record", async () => {
  await using site = await recordedOffice({}, {}, { store: storeThatGives('get', null) });
  expect(await site.records.get('a')).toBeUndefined();
});

test('no recording is deleted for a record that is not old enough', async () => {
  const path = join(folderWith({ 'call.wav': 440 }), 'call.wav');
  const young = { ...RECORD, startedAt: Number.MAX_SAFE_INTEGER, recordings: [{ legId: 'a', path, startedAt: 0 }] };
  const store = storeThatGives('removeBefore', [young]);
  await using site = await recordedOffice({}, {}, { store, removeRecordings: true });
  await site.world.sleep(1000);
  expect(site.records.status.problem).toContain('removeBefore gave a record that is not old enough');
  expect(existsSync(path)).toBe(true);
});

test('a store that lacks a method is refused at once', async () => {
  await using site = await office({});
  const store = { put: async () => {} } as unknown as RecordStore;
  expect(() => new CallRecords(site.world.manager, { store })).toThrow('store: it has no get method');
});

test('a read that fails shows in the status until that read works again, whatever else works', async () => {
  const store: RecordStore = new MemoryRecordStore();
  const get = store.get.bind(store);
  store.get = (id) => (id === 'damaged' ? Promise.reject(new Error('malformed page')) : get(id));
  await using site = await recordedOffice({}, {}, { store });
  await expect(site.records.get('damaged')).rejects.toThrow('malformed page');
  await (await site.talk()).caller.hangup();
  await site.record();
  await site.world.sleep(700_000);
  expect(site.records.status.problem).toBe('malformed page');
  store.get = get;
  await site.world.sleep(10_000);
  expect(site.records.status.problem).toBeUndefined();
});

test("a bad query is the caller's mistake, and not the store's", async () => {
  await using site = await recordedOffice();
  await expect(site.records.list({ limit: 0 })).rejects.toMatchObject({ code: 'INVALID_QUERY' });
  expect(site.records.status.problem).toBeUndefined();
});

test('a record with one-way audio that an earlier version stored is read with a MOS of 1', async () => {
  const store = new MemoryRecordStore();
  const finding = { code: 'no-audio', severity: 'error', legId: 'a', message: 'None.', hint: 'Look.' } as const;
  await using site = await recordedOffice({}, {}, { store, retentionMs: Number.POSITIVE_INFINITY });
  await store.put([sampleRecord('a', 0, { mos: 4.41, findings: [finding] })]);
  expect([await site.records.get('a'), ...(await site.records.list()).records]).toMatchObject([{ mos: 1 }, { mos: 1 }]);
});
