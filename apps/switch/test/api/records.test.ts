import { readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { EngineError, MemoryRecordStore } from '@tipring/call-engine';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { CallRecord, RecordPage } from '../../src/api/schema/record.ts';
import { tonesInFile } from '../command.ts';
import { expectTalking, refusal, switchboard } from './switchboard.ts';

const NO_TOKEN = { authorization: '' };

/** Three calls, a minute apart: answered, busy, and to no one. */
async function withHistory(options = {}) {
  const pbx = await switchboard(options);
  const { a, b } = await pbx.conversation();
  await expectTalking(a, b);
  await a.hangup();
  await pbx.world.sleep(60_000);
  const second = pbx.carrier.dial('carol');
  await (await pbx.carol.nextCall()).reject(486);
  await second.ended;
  await pbx.world.sleep(60_000);
  await pbx.bob.dial('4711').ended;
  await pbx.world.sleep(1000);
  return pbx;
}

test('history is filtered and paged, and a record has its legs and messages', async () => {
  await using pbx = await withHistory();
  const dialled = async (query: string) =>
    (await pbx.read(`/api/records?${query}`, RecordPage)).records.map(({ to }) => to.number);
  const { records } = await pbx.read('/api/records');
  const middle = new Date(records[1].startedAt);
  const inBerlin = new Date(+middle + 3_600_000).toISOString().replace('Z', '+01:00');
  expect(await dialled('search=&outcome=')).toEqual(['4711', 'carol', 'bob']);
  expect(await dialled('outcome=busy')).toEqual(['carol']);
  expect(await dialled('trunk=carrier')).toEqual(['carol']);
  expect(await dialled('user=bob&search=ALI')).toEqual(['bob']);
  expect(await dialled('diagnosed=true')).toEqual(['4711']);
  expect(await dialled(`since=${middle.toISOString()}`)).toEqual(['4711', 'carol']);
  expect(await dialled(`until=${inBerlin}`)).toEqual(['bob']);
  expect(await dialled(`until=${+middle}&since=1970-01-01`)).toEqual(['bob']);
  const { nextCursor } = await pbx.read('/api/records?limit=2');
  expect(await dialled(`limit=2&cursor=${nextCursor}`)).toEqual(['bob']);

  const record = await pbx.read(`/api/records/${records[2].id}`, CallRecord);
  expect(record.legs.map(({ party }) => party.user)).toEqual(['alice', 'bob']);
  expect(record.messages.map(({ label }) => label)).toContain('BYE');
  expect(await pbx.send('GET /api/records/none')).toMatchObject(refusal(404, 'RECORD_NOT_FOUND'));
  for (const query of [
    'limit=0',
    'limit=1001',
    'limit=few',
    'outcome=won',
    'since=yesterday',
    'since=2026-02-30',
    'since=1767225600',
    'until=2026-03-01&since=2026-03-02',
    'cursor=x',
    'page=2',
  ])
    expect(await pbx.send(`GET /api/records?${query}`), query).toMatchObject(
      refusal(400, 'INVALID_REQUEST', query.split('=')[0]),
    );
});

describe('the CSV', () => {
  const rowsOf = (bytes: Buffer, delimiter = ',') => parse(bytes, { bom: true, columns: true, delimiter });

  test('is as Excel wants it, in either kind of country', async () => {
    await using pbx = await withHistory();
    const { body, headers } = await pbx.send('GET /api/records.csv');
    expect(headers).toMatchObject({
      'content-type': 'text/csv; charset=utf-8',
      'content-disposition': 'attachment; filename="calls.csv"',
    });
    expect(String(body)).toMatch(/^\ufeffid,(?:[^\r\n]+\r\n){4}$/);
    expect(rowsOf(body)).toMatchObject([
      { to: '4711', sip_status: '404', answered_utc: '', diagnosis: expect.stringContaining('4711') },
      { from: '+15550199', from_trunk: 'carrier', outcome: 'busy' },
      { started_utc: expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/), mos: expect.stringMatching(/^4\.\d/) },
    ]);
    const german = rowsOf(await pbx.read('/api/records.csv?separator=semicolon&numbersAsText=true'), ';');
    expect(german).toMatchObject([
      { sip_status: '404' },
      { from: '="+15550199"' },
      { mos: expect.stringMatching(/^4,\d/) },
    ]);
    expect(rowsOf(await pbx.read('/api/records.csv?outcome=missed'))).toEqual([]);
  });

  test("keeps a caller's name as text", async () => {
    await using pbx = await switchboard();
    const names = {
      '=1+1': "'=1+1",
      '@SUM(A1)': "'@SUM(A1)",
      'Müller, "J"; Co': 'Müller, "J"; Co',
      '<img src=x>': '<img src=x>',
    };
    for (const displayName of Object.keys(names)) {
      await pbx.carrier.dial('4711', { from: { displayName, user: '5' } }).ended;
      await pbx.world.sleep(100);
    }
    for (const [query, delimiter] of [
      ['', ','],
      ['?separator=semicolon&numbersAsText=true', ';'],
    ]) {
      const rows = rowsOf(await pbx.read(`/api/records.csv${query}`), delimiter);
      expect(rows.map(({ from_name }) => from_name).reverse()).toEqual(Object.values(names));
    }
  });

  test('has every page, and is an error while the store is down', async () => {
    const store = new MemoryRecordStore();
    await using pbx = await withHistory({ store });
    const model = await store.get((await pbx.read('/api/records')).records[0].id);
    await store.put(Array.from({ length: 600 }, (_, index) => ({ ...model, id: `copy${index}`, legs: [] })));
    expect(new Set(rowsOf(await pbx.read('/api/records.csv')).map(({ id }) => id)).size).toBe(603);
    store.list = () => Promise.reject(new EngineError('STORE_FAILED', 'The disk is gone'));
    for (const url of ['/api/records.csv', '/api/records'])
      expect(await pbx.send(`GET ${url}`)).toMatchObject(refusal(503, 'STORE_FAILED', 'The disk is gone'));
  });
});

describe('a recording', () => {
  test('has both voices, and is served whole and in ranges', async () => {
    await using pbx = await switchboard();
    const { a, b, id, legs } = await pbx.conversation();
    await expectTalking(a, b);
    const started = await Promise.all([1, 2].map(() => pbx.send(`POST ${legs[0]}/record`, { file: 'sales/März.wav' })));
    expect(started).toMatchObject([{ status: 201, body: { file: 'sales/März.wav' } }, refusal(409, 'INVALID_STATE')]);
    await pbx.world.sleep(1000);
    expect((await pbx.send(`DELETE ${legs[1]}/record`)).body.recordings).toMatchObject([{ file: 'sales/März.wav' }]);
    expect(await pbx.send(`DELETE ${legs[0]}/record`)).toMatchObject(refusal(409, 'INVALID_STATE'));
    const path = join(pbx.recordingDir, 'sales/März.wav');
    expect(tonesInFile(path)).toEqual([530, 910]);
    expect((await pbx.read(`/api/records/${id}`, CallRecord)).recordings).toMatchObject([{ file: 'sales/März.wav' }]);

    const wav = readFileSync(path);
    const size = wav.length;
    const get = (headers = {}) => pbx.send(`GET /api/records/${id}/recordings/0`, undefined, headers);
    for (const [range, start, end] of [
      ['0-43', 0, 43],
      ['100-', 100, size - 1],
      ['-10', size - 10, size - 1],
      ['5-99999999', 5, size - 1],
    ]) {
      const { status, body, headers } = await get({ range: `bytes=${range}` });
      expect([status, headers['content-range']]).toEqual([206, `bytes ${start}-${end}/${size}`]);
      expect(body.equals(wav.subarray(start, end + 1))).toBe(true);
    }
    for (const asked of [
      {},
      { range: 'bytes=9-1' },
      { range: 'bytes=0-1,5-6' },
      { range: 'bytes=0-1', 'if-range': '"x"' },
    ]) {
      const { status, body, headers } = await get(asked);
      expect([status, headers['content-type'], body.equals(wav)]).toEqual([200, 'audio/wav', true]);
    }
    expect(await get({ range: `bytes=${size}-` })).toMatchObject({
      status: 416,
      headers: { 'content-range': `bytes */${size}` },
    });
    rmSync(path);
    expect(await get()).toMatchObject(refusal(404, 'RECORDING_NOT_FOUND', 'does not exist'));
  });

  test('that a route began can be stopped, also after a transfer, and another begun', async () => {
    await using pbx = await switchboard();
    const { id, legs } = await pbx.conversation('taped');
    await Promise.all([pbx.send(`POST ${legs[0]}/transfer`, { to: 'carol' }), pbx.carol.answer()]);
    await pbx.world.sleep(500);
    const leg = `/api/calls/${(await pbx.read('/api/calls')).calls[0].id}`;
    expect((await pbx.send(`DELETE ${leg}/record`)).body.recordings).not.toEqual([]);
    expect((await pbx.send(`POST ${leg}/record`)).status).toBe(201);
    const { recordings } = await pbx.read(`/api/records/${id}`);
    expect(recordings.filter(({ durationMs }) => durationMs === undefined)).toHaveLength(1);
    expect(recordings.map(({ file }) => file).sort()).toEqual(readdirSync(pbx.recordingDir).sort());
  });

  test('is neither written nor read outside recording_dir, and replaces no file', async () => {
    await using pbx = await switchboard();
    const { id, legs } = await pbx.conversation();
    const record = (file: string) => pbx.send(`POST ${legs[0]}/record`, { file });
    symlinkSync(pbx.mediaDir, join(pbx.recordingDir, 'link'));
    for (const file of ['../out.wav', join(pbx.folder, 'out.wav'), 'link/out.wav'])
      expect(await record(file)).toMatchObject(refusal(400, 'INVALID_FILE', 'leads out'));
    expect(await record('notes.txt')).toMatchObject(refusal(400, 'INVALID_REQUEST', '.wav'));
    await (await pbx.manager.getCall(id).record(join(pbx.folder, 'own.wav'))).stop();
    expect((await pbx.read(`/api/records/${id}`)).recordings[0].file).toBeUndefined();
    expect(await pbx.send(`GET /api/records/${id}/recordings/0`)).toMatchObject(
      refusal(404, 'RECORDING_NOT_FOUND', 'not in recording_dir'),
    );
    expect(await pbx.send(`GET /api/records/${id}/recordings/1`)).toMatchObject(refusal(404, 'RECORDING_NOT_FOUND'));
    await record('once.wav');
    await pbx.send(`DELETE ${legs[0]}/record`);
    expect(await record('once.wav')).toMatchObject(refusal(409, 'FILE_EXISTS'));
  });
});

test('the schema has the fields of an encrypted call, and of one that was turned away', async () => {
  await using pbx = await switchboard();
  const dave = pbx.world.phone('dave', { password: 'secret of dave', media: { srtp: 'required' } });
  await (await dave.dial('echo').answered()).hangup();
  await pbx.world.phone('eve', { password: 'wrong' }).dial('bob').ended;
  await pbx.world.sleep(5000);
  const [refused, encrypted] = (await pbx.read('/api/records')).records;
  expect((await pbx.read(`/api/records/${refused.id}`, CallRecord)).legs[0].refusal).toBe('wrong-password');
  expect((await pbx.read(`/api/records/${encrypted.id}`, CallRecord)).legs[0].media.srtpSuite).toMatch(/AES/);
});

test('a link opens one file without the token, for an hour', async () => {
  await using pbx = await withHistory();
  const [other, , { id }] = (await pbx.read('/api/records')).records;
  const linkTo = async (path: string) => (await pbx.send('POST /api/links', { path })).body.url;
  const open = (url: string) => pbx.send(`GET ${url}`, undefined, NO_TOKEN);
  const [pcap, csv] = [await linkTo(`/api/records/${id}/messages.pcap`), await linkTo('/api/records.csv?search=car ö')];
  expect(String((await open(pcap)).body)).toContain('INVITE sip:bob@');
  expect((await open(csv)).status).toBe(200);
  for (const url of [
    pcap.replace(id, other.id),
    pcap.replace(/\d+\./, '9999999999999.'),
    csv.split('?')[0],
    '/download/x/records.csv',
  ])
    expect(await open(url), url).toMatchObject(refusal(403, 'INVALID_LINK'));
  for (const path of ['/api/calls', `/api/records/${id}`, 'records.csv'])
    expect(await pbx.send('POST /api/links', { path })).toMatchObject(refusal(400, 'INVALID_REQUEST', 'path'));
  await pbx.world.sleep(3_600_000);
  expect(await open(pcap)).toMatchObject(refusal(403, 'INVALID_LINK', 'expired'));
});
