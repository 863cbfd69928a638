import { readFileSync, symlinkSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { eventually } from './phone.ts';
import { Rig, UNKNOWN_ID } from './rig.ts';

/** The UDP payloads of an Ethernet capture over IPv4. */
function datagramsIn(path: string): { from: string; payload: Buffer }[] {
  const file = readFileSync(path);
  const datagrams = [];
  for (let at = 24; at < file.length; at += 16 + file.readUInt32LE(at + 8)) {
    const ip = file.subarray(at + 30, at + 16 + file.readUInt32LE(at + 8));
    const from = `${ip.subarray(12, 16).join('.')}:${ip.readUInt16BE(20)}`;
    datagrams.push({ from, payload: ip.subarray(28) });
  }
  return datagrams;
}

test.concurrent("a session's recording has each source, described, and no sensitive digit", async () => {
  await using rig = await Rig.start();
  const app = await rig.session();
  const alice = await rig.caller(app, 400);
  const { endpoint_id } = alice;
  const { media } = rig.server.sessions.get(app.session_id).get(endpoint_id);
  const file_path = join(rig.folder, 'recordings/day/call.pcap');
  const { recording_id, started_at_epoch_ms } = await app.request('recording.start', { file_path, endpoint_id: null });
  expect((await app.request('session.info')).recordings).toEqual([
    { recording_id, endpoint_id: null, file_path, state: 'active' },
  ]);
  const tone = await app.request('endpoint.create_tone', { tone: 'beep', duration_ms: 200 });
  for (const [digit, enabled] of [
    ['1', false],
    ['2', true],
    ['3', false],
  ] as const) {
    await app.request('endpoint.dtmf.set_sensitive', { endpoint_id, enabled });
    alice.press(digit);
    const { sent } = alice;
    await app.event('dtmf', { digit });
    // The press's last packets are in.
    await eventually(async () => expect((await media.stats()).inbound.packets).toBeGreaterThan(sent));
  }
  await app.event('endpoint.tone.finished');
  const { stopped_at_epoch_ms, ...result } = await app.request('recording.stop', { recording_id });
  expect(stopped_at_epoch_ms).toBeGreaterThan(started_at_epoch_ms);
  const datagrams = datagramsIn(file_path);
  expect(result).toEqual({ file_path, duration_ms: expect.any(Number), packets: datagrams.length, dropped_packets: 0 });
  expect(await (await rig.http('/metrics')).text()).toContain(`packets_recorded_total ${datagrams.length}\n`);

  const [first, ...spoken] = datagrams.filter(({ from }) => from === `127.0.0.1:${alice.socket.address().port}`);
  const [notice, ...beep] = datagrams.filter(({ from }) => from === '10.1.0.2:10000');
  const described = [first, notice].map(({ payload }) => JSON.parse(String(payload).replace(/^RBP1/, '')));
  expect(described).toMatchObject([
    { v: 1, endpoint_id, role: 'remote', type: 'rtp', codec: 'PCMU', pt: 0, clock_rate: 8000, remote: first.from },
    { endpoint_id: tone.endpoint_id, role: 'internal', codec: 'L16', pt: 127, endian: 'le', local: '10.255.0.1:10000' },
  ]);
  expect([beep.length, datagrams.length]).toEqual([10, spoken.length + 12]);
  const digits = spoken.filter(({ payload }) => payload[1] === 96).map(({ payload }) => payload[12]);
  expect([...new Set(digits)]).toEqual([1, 3]);
});

test.concurrent('a recording stays in its folder, replaces nothing, and ends with its endpoint', async () => {
  await using rig = await Rig.start('max_recordings_per_session = 1');
  const app = await rig.session();
  const [alice, bob] = [await rig.caller(app, 400), await rig.caller(app, 700)];
  const { endpoint_id } = alice;
  const folder = join(rig.folder, 'recordings');
  const file_path = join(folder, 'a.pcap');
  const { recording_id } = await app.request('recording.start', { file_path, endpoint_id });
  expect(await app.refusal('recording.start', { file_path: `${file_path}2` })).toBe('RECORDING_ERROR');
  await bob.hears(400);
  await app.request('endpoint.remove', { endpoint_id });
  expect(await app.event('recording.stopped')).toMatchObject({ recording_id, file_path, reason: 'endpoint_removed' });
  expect(new Set(datagramsIn(file_path).map(({ from }) => from))).toEqual(
    new Set([`127.0.0.1:${alice.socket.address().port}`]),
  );

  symlinkSync(rig.folder, join(folder, 'up'));
  for (const file_path of ['b.pcap', `${folder}/../b.pcap`, `${folder}/up/b.pcap`, `${folder}-other/b.pcap`]) {
    expect([file_path, await app.refusal('recording.start', { file_path })]).toEqual([file_path, 'INVALID_PARAMS']);
  }
  expect(await app.refusal('recording.start', { file_path })).toBe('RECORDING_ERROR');
  expect(await app.refusal('recording.start', { file_path: `${file_path}2`, endpoint_id })).toBe('RECORDING_ERROR');
  expect(await app.refusal('recording.stop', { recording_id })).toBe('RECORDING_ERROR');
});

test.concurrent('speech and silence are reported, and fax tones once for each burst', async () => {
  await using rig = await Rig.start();
  const app = await rig.session();
  const alice = await rig.caller(app, 0);
  const id = { endpoint_id: alice.endpoint_id };
  expect([await app.refusal('vad.stop', id), await app.refusal('fax_detect.stop', id)]).toEqual([
    'VAD_ERROR',
    'FAX_DETECT_ERROR',
  ]);
  expect(await app.refusal('vad.start', { endpoint_id: UNKNOWN_ID })).toBe('VAD_ERROR');
  expect(await app.refusal('vad.start', { ...id, speech_threshold: 1.1 })).toBe('INVALID_PARAMS');
  await app.request('vad.start', { ...id, silence_interval_ms: 200 });
  await app.request('fax_detect.start', id);
  expect(await app.request('session.info')).toMatchObject({
    vad_active: [id.endpoint_id],
    fax_detect_active: [id.endpoint_id],
  });
  // Silence is reported only after speech. The first statistics come after more than two intervals.
  await app.request('stats.subscribe', { interval_ms: 500 });
  await app.event('stats');
  expect(app.count('vad.silence')).toBe(0);
  alice.hz = 1100;
  expect([await app.event('vad.speech_started'), await app.event('fax.cng_detected')]).toEqual([id, id]);
  alice.hz = 2100;
  expect(await app.event('fax.ced_detected')).toEqual(id);
  alice.hz = undefined;
  expect([await app.event('vad.silence'), await app.event('vad.silence')]).toEqual([
    { ...id, silence_duration_ms: 200 },
    { ...id, silence_duration_ms: 400 },
  ]);
  await app.request('vad.stop', id);
  await app.request('fax_detect.stop', id);
  expect(await app.request('session.info')).toMatchObject({ vad_active: [], fax_detect_active: [] });
});

test.concurrent('an endpoint whose decoder is lost says so, and the others go on', async () => {
  await using rig = await Rig.start();
  const app = await rig.session();
  const [{ endpoint_id }, bob] = [await rig.caller(app, 400), await rig.caller(app, 700), await rig.caller(app, 1000)];
  await app.request('vad.start', { endpoint_id });
  await app.request('fax_detect.start', { endpoint_id });
  const { link } = rig.server.sessions.get(app.session_id).get(endpoint_id).media;
  link.send({ type: 'tap', spec: { sampleRate: -1, layout: 'inbound', framesPerChunk: 1 } });
  for (const name of ['vad.error', 'fax.error'] as const)
    expect((await app.event(name, { endpoint_id })).error).toMatch(/failed/);
  await app.event('endpoint.state_changed', { endpoint_id, new_state: 'disconnected' });
  await bob.hears(1000);
  expect(await (await rig.http('/metrics')).text()).toContain('transcode_errors_total 1\n');
});

test.concurrent('statistics count what was sent and received', async () => {
  await using rig = await Rig.start();
  const app = await rig.session();
  const [alice, bob] = [await rig.caller(app, 400), await rig.caller(app)];
  await bob.hears(400);
  alice.hz = undefined;
  alice.send(Buffer.from('rubbish'));
  await app.request('endpoint.create_websocket');
  expect(await app.refusal('stats.subscribe', { interval_ms: 499 })).toBe('INVALID_PARAMS');
  await app.request('stats.subscribe', { interval_ms: 3_600_000 });
  await app.request('stats.subscribe', { interval_ms: 500, include_diagnostics: true });
  const packets = alice.sent;
  await eventually(async () => {
    const [ofAlice, ofBob, ofSocket] = (await app.event('stats')).endpoints;
    const timing = { jitter_ms: expect.any(Number), last_received_ms_ago: expect.any(Number) };
    expect(ofAlice).toEqual({
      endpoint_id: alice.endpoint_id,
      inbound: {
        packets,
        bytes: 160 * packets,
        packets_lost: 0,
        raw_packets: packets + 1,
        raw_bytes: 172 * packets + 7,
        ...timing,
      },
      ...{ outbound: { packets: 0, bytes: 0 }, rtt_ms: null, codec: 'PCMU', state: 'Connected' },
    });
    expect(ofAlice.inbound.last_received_ms_ago).toBeGreaterThan(0);
    expect(ofBob).toMatchObject({ inbound: { last_received_ms_ago: 0 }, outbound: { packets: bob.audio.length } });
    expect([ofSocket.state, ofSocket.codec, ofSocket.inbound.raw_packets]).toEqual([
      'Connecting',
      'L16/48000',
      undefined,
    ]);
  });
  await app.request('stats.unsubscribe');
  const before = app.count('stats');
  await app.request('endpoint.create_tone', { tone: 'beep', duration_ms: 700 });
  await app.event('endpoint.tone.finished');
  expect(app.count('stats')).toBe(before);
});

test('a disk that stalls costs packets, and one that fails ends the recording; the call goes on', async () => {
  await using rig = await Rig.start('recording_channel_size = 1');
  const app = await rig.session();
  const [, bob] = [await rig.caller(app, 400), await rig.caller(app)];
  await app.request('recording.start', { file_path: join(rig.folder, 'recordings/a.pcap') });
  const handle = await open(join(rig.folder, 'secret'));
  let fail: ((error: Error) => void) | undefined;
  using _ = vi
    .spyOn(Object.getPrototypeOf(handle), 'writeFile')
    .mockImplementation(() => new Promise((_, no) => (fail = no)));
  await handle.close();
  await eventually(() => expect(fail).toBeDefined());
  await bob.hears(400);
  fail?.(Object.assign(new Error(), { code: 'ENOSPC' }));
  const stopped = await app.event('recording.stopped', { reason: 'write_error' });
  expect(stopped.dropped_packets).toBeGreaterThan(0);
  await bob.hears(400);
});
