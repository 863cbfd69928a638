import { rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EngineError, MemoryRecordStore } from '@tipring/call-engine';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { sampleRecord } from '../../../../packages/call-engine/test/record/contract.ts';
import { CallRecord } from '../../src/api/schema/record.ts';
import { Status } from '../../src/api/schema/status.ts';
import { reportOn } from '../../src/serve/report.ts';
import { refusal, switchboard, TOKEN } from './switchboard.ts';

const metricsOf = async (pbx) => String(await pbx.read('/metrics'));
const csvOf = async (pbx) => parse(await pbx.read('/api/records.csv'), { bom: true, columns: true });

test('a call with one-way audio has a MOS of 1 in the record, the filter, the CSV, the metric and the log', async () => {
  await using pbx = await switchboard();
  pbx.world.network.intercept = ({ from }) =>
    from.address === pbx.bob.address && from.port !== 5060 ? { loss: 1 } : undefined;
  reportOn(pbx.manager, pbx.logger);
  const { a } = await pbx.conversation();
  a.say(440);
  await pbx.world.sleep(8000);
  await a.hangup();
  await pbx.world.sleep(1000);
  expect((await pbx.read('/api/records?poorQuality=true')).records).toMatchObject([{ mos: 1 }]);
  expect(await csvOf(pbx)).toMatchObject([{ mos: '1' }]);
  expect(await metricsOf(pbx)).toContain('tipring_call_mos_sum 1\n');
  expect(pbx.log.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ msg: 'Call ended', mos: 1 }),
  );
});

test('a recording that a full disk loses shows in the record, the status, the metrics and the download', async () => {
  await using pbx = await switchboard();
  const { a, id } = await pbx.conversation();
  await pbx.manager.getCall(id).record('/dev/full', { overwrite: true });
  await pbx.world.sleep(2000);
  await a.hangup();
  await pbx.world.sleep(1000);
  expect(await pbx.read(`/api/records/${id}`, CallRecord)).toMatchObject({
    recordings: [{ problem: 'the disk is full' }],
    findings: [{ code: 'recording-failed' }],
  });
  expect((await pbx.read('/api/status', Status)).recordings).toEqual({
    ok: false,
    problem: 'the disk is full',
    failed: 1,
  });
  expect(await metricsOf(pbx)).toContain('tipring_recordings_failed_total 1\n');
  expect(await pbx.send(`GET /api/records/${id}/recordings/0`)).toMatchObject(
    refusal(410, 'RECORDING_LOST', 'the disk is full'),
  );

  const next = await pbx.conversation('taped');
  await next.a.hangup();
  await pbx.world.sleep(1000);
  expect((await pbx.read('/api/status')).recordings).toEqual({ ok: true, failed: 1 });
});

test("a route's recording whose file cannot be created shows in the record", async () => {
  await using pbx = await switchboard();
  rmSync(pbx.recordingDir, { recursive: true });
  writeFileSync(pbx.recordingDir, '');
  const { a, id } = await pbx.conversation('taped');
  await a.hangup();
  await pbx.world.sleep(1000);
  expect(await pbx.read(`/api/records/${id}`)).toMatchObject({
    recordings: [{ durationMs: 0, problem: 'its folder does not exist' }],
    findings: [{ message: 'The call could not be recorded: its folder does not exist.' }],
  });
});

test('a recording with a part missing is named so, and an empty file is not served', async () => {
  const store = new MemoryRecordStore();
  await using pbx = await switchboard({ store });
  const path = join(pbx.recordingDir, 'call.wav');
  writeFileSync(path, Buffer.alloc(16_044));
  const file = { legId: 'a', path, startedAt: 0, durationMs: 1000 };
  await store.put([sampleRecord('a', 0, { recordings: [{ ...file, problem: 'the disk is full' }, file] })]);
  expect(await pbx.send('GET /api/records/a/recordings/0')).toMatchObject({
    status: 200,
    headers: { 'content-disposition': 'attachment; filename="incomplete_call.wav"' },
  });
  truncateSync(path);
  expect(await pbx.send('GET /api/records/a/recordings/1')).toMatchObject(refusal(410, 'RECORDING_LOST', 'empty'));
});

test('a store that fails during an export breaks the download off, says so in it, and shows in the status', async () => {
  const store = new MemoryRecordStore();
  await using pbx = await switchboard({ store });
  await store.put(Array.from({ length: 300 }, (_, index) => sampleRecord(`r${index}`, index)));
  const list = store.list.bind(store);
  store.list = (query) =>
    query.cursor ? Promise.reject(new EngineError('STORE_FAILED', 'The file is damaged')) : list(query);

  let text = '';
  const download = async () => {
    const url = await pbx.app.listen({ host: '127.0.0.1', port: 0 });
    const { body } = await fetch(`${url}/api/records.csv`, { headers: { authorization: `Bearer ${TOKEN}` } });
    for await (const chunk of body) text += Buffer.from(chunk);
  };
  await expect(pbx.world.clock.pauseFor(download())).rejects.toThrow('terminated');
  expect(text).toMatch(/\r\nERROR: this export is incomplete. The file is damaged\r\n$/);
  expect((await pbx.read('/api/status', Status)).records).toMatchObject({ ok: false, problem: 'The file is damaged' });
  expect(await metricsOf(pbx)).toContain('tipring_records_up 0\n');
});

test('a store of calls that fails shows in the status and the metrics, until it works again', async () => {
  let isFull = false;
  const write = async () => {
    if (isFull) throw new Error('the disk is full');
  };
  await using pbx = await switchboard({ recovery: { store: { load: async () => [], write } } });
  const expectRecovery = async (health, gauge: number) => {
    await pbx.world.sleep(2000);
    expect((await pbx.read('/api/status', Status)).recovery).toEqual(health);
    expect(await metricsOf(pbx)).toContain(`\ntipring_recovery_ok ${gauge}\n`);
  };
  await expectRecovery({ ok: true }, 1);
  isFull = true;
  await pbx.conversation();
  await expectRecovery({ ok: false, problem: expect.stringContaining('the disk is full') }, 0);
  isFull = false;
  await expectRecovery({ ok: true }, 1);
});

test('without recovery, neither the status nor the metrics speak of it', async () => {
  await using pbx = await switchboard();
  expect(await pbx.read('/api/status', Status)).not.toHaveProperty('recovery');
  expect(await metricsOf(pbx)).not.toContain('tipring_recovery_ok');
});
