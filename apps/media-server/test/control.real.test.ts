import { hostname } from 'node:os';
import { MediaClient } from '@tipring/media-client';
import { MediaError } from '@tipring/media-core';
import { expect, test, vi } from 'vitest';
import { METHODS } from '../src/control/methods/all.ts';
import { eventually } from './phone.ts';
import { Raw, Rig, UNKNOWN_ID } from './rig.ts';

const CREATE = { id: 'c', method: 'session.create' };

test.concurrent('a faulty request gets its code, and the connection goes on', async () => {
  await using rig = await Rig.start();
  const raw = await Raw.open(rig.url);
  raw.socket.send(Buffer.from('binary frames are ignored'));
  const long = 'é'.repeat(513);
  for (const [message, id, code] of [
    ['{', '', 'PARSE_ERROR'],
    ['null', '', 'PARSE_ERROR'],
    [{ id: 1, method: 'session.list' }, '', 'PARSE_ERROR'],
    [{ id: 'a', method: { toString: 1 } }, 'a', 'PARSE_ERROR'],
    [{ id: '', method: 'session.list' }, '', 'INVALID_REQUEST'],
    [{ id: long, method: 'session.list' }, long, 'INVALID_PARAMS'],
    [{ id: 'b', method: 'constructor' }, 'b', 'UNKNOWN_METHOD'],
    [{ id: 'd', method: 'session.attach' }, 'd', 'INVALID_PARAMS'],
    [{ id: 'e', method: 'session.attach', params: { session_id: 'seven' } }, 'e', 'INVALID_PARAMS'],
    [{ id: 'f', method: 'session.attach', params: { session_id: UNKNOWN_ID } }, 'f', 'SESSION_NOT_FOUND'],
  ]) {
    expect(await raw.ask(message)).toEqual({ id, error: { code, message: expect.any(String) } });
  }
  const { result } = await raw.ask({ id: 'g', method: 'server.info', unknown: true });
  expect(result).toMatchObject({ hostname: hostname(), version: expect.any(String), media_ip: ['127.0.0.1'] });
});

test.concurrent('all but four methods need a session', async () => {
  await using rig = await Rig.start();
  const app = await rig.connect();
  const free = ['server.info', 'session.list', 'session.attach', 'session.create'];
  for (const method of Object.keys(METHODS).filter((name) => !free.includes(name))) {
    expect([method, await app.refusal(method as 'session.info')]).toEqual([method, 'NO_SESSION']);
  }
});

test.concurrent('requests sent together run in order, and each reply comes before its events', async () => {
  await using rig = await Rig.start();
  const [raw, phone] = [await Raw.open(rig.url), await rig.phone()];
  raw.socket.send(JSON.stringify(CREATE));
  for (let id = 0; id < 100; id++) raw.socket.send(JSON.stringify({ id: `${id}`, method: 'session.info' }));
  raw.socket.send(JSON.stringify({ id: 'o', method: 'endpoint.create_offer', params: { type: 'rtp' } }));
  const { endpoint_id } = (await raw.next(/"id":"o"/)).result;
  raw.socket.send(
    JSON.stringify({ id: 'a', method: 'endpoint.accept_answer', params: { endpoint_id, sdp: phone.sdp() } }),
  );
  await raw.next(/state_changed/);
  const order = raw.messages.map((text) => JSON.parse(String(text))).map(({ id, event }) => id ?? event);
  expect(order).toEqual(['c', ...Array.from({ length: 100 }, (_, id) => `${id}`), 'o', 'a', 'endpoint.state_changed']);
});

test.concurrent('a session is created, listed, orphaned, attached and destroyed', async () => {
  await using rig = await Rig.start('max_sessions = 1');
  const [first, second] = [await rig.session(), await rig.connect()];
  const { session_id } = first;
  expect(await first.refusal('session.create')).toBe('SESSION_ALREADY_BOUND');
  expect(await first.refusal('session.attach', { session_id })).toBe('SESSION_ALREADY_BOUND');
  expect(await second.refusal('session.create')).toBe('MAX_SESSIONS_REACHED');
  expect(await second.refusal('session.attach', { session_id })).toBe('SESSION_NOT_ORPHANED');

  await first.client.close();
  expect(await first.event('session.orphaned')).toEqual({ timeout_remaining_ms: 30_000 });
  expect(await first.refusal('session.info')).toBe('CONNECTION_CLOSED');
  const created_at = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
  const sessions = [{ session_id, state: 'orphaned', endpoint_count: 0, created_at }];
  expect(await second.request('session.list')).toEqual({ sessions });
  expect(await second.request('session.attach', { session_id: session_id.toUpperCase() })).toEqual({});
  const lists = { endpoints: [], recordings: [], vad_active: [], fax_detect_active: [] };
  expect(await second.request('session.info')).toEqual({ session_id, state: 'active', created_at, ...lists });
  expect(await second.request('session.destroy')).toEqual({});
  expect(await second.refusal('session.info')).toBe('NO_SESSION');
  expect(await second.refusal('session.create')).toBe('accepted');
});

test.concurrent('a client that answers no ping is cut off, and its session dies unattached', async () => {
  await using rig = await Rig.start('ws_ping_interval_secs = 1\ndisconnect_timeout_secs = 1');
  const raw = await Raw.open(rig.url, { autoPong: false });
  await raw.ask(CREATE);
  expect(await raw.next()).toEqual({ event: 'session.orphaned', data: { timeout_remaining_ms: 1000 } });
  expect(await raw.closed).toBe(1001);
  await eventually(async () => expect(await (await rig.http('/sessions')).json()).toEqual([]));
});

test.concurrent('an empty session times out, and is then gone', async () => {
  await using rig = await Rig.start('empty_session_timeout_secs = 2');
  const app = await rig.session();
  expect(await app.event('session.empty_timeout')).toEqual({ session_id: app.session_id, empty_timeout_secs: 2 });
  expect([await app.refusal('session.info'), await app.refusal('session.info')]).toEqual([
    'SESSION_GONE',
    'NO_SESSION',
  ]);
});

test.concurrent('an idle session times out, and one with packets or playback does not', async () => {
  await using rig = await Rig.start('session_idle_timeout_secs = 2');
  const [talking, playing] = [await rig.session(), await rig.session()];
  await rig.caller(talking, 400);
  await playing.request('endpoint.create_tone', { tone: 'ringing' });
  const idle = await rig.session();
  await rig.caller(idle);
  expect(await idle.event('session.idle_timeout')).toEqual({ session_id: idle.session_id, idle_timeout_secs: 2 });
  expect((await idle.request('session.list')).sessions).toHaveLength(2);
});

test.concurrent('a session that is stuck says so, and cannot be attached until it is free', async () => {
  await using rig = await Rig.start();
  const [app, other] = [await rig.session(), await rig.connect()];
  let free = (_: Error) => {};
  vi.spyOn(rig.server.context.engine, 'createSession').mockReturnValueOnce(new Promise((_, fail) => (free = fail)));
  expect(await app.refusal('endpoint.rtp.create_offer')).toBe('SESSION_UNRESPONSIVE');
  await app.client.close();
  expect(await other.refusal('session.attach', { session_id: app.session_id })).toBe('SESSION_BUSY');
  free(new Error('late'));
  expect(await other.refusal('session.attach', { session_id: app.session_id })).toBe('accepted');
});

test.concurrent("a fault of the engine takes its family's code, and any other is internal", async () => {
  await using rig = await Rig.start();
  const app = await rig.session();
  const subscribe = vi.spyOn(rig.server.sessions.get(app.session_id).stats, 'subscribe');
  for (const [fault, code] of [
    [new MediaError('WORKER_FAILED', 'lost'), 'STATS_ERROR'],
    [new TypeError('a bug'), 'INTERNAL_ERROR'],
  ] as const) {
    subscribe.mockImplementationOnce(() => {
      throw fault;
    });
    expect(await app.refusal('stats.subscribe')).toBe(code);
  }
});

test.concurrent('messages, SDP, endpoints and connections have their limits', async () => {
  const limits = 'ws_max_message_size_kb = 4\nmax_sdp_size_kb = 1\nmax_endpoints_per_session = 1\nmax_connections = 2';
  await using rig = await Rig.start(limits);
  const [app, raw, phone] = [await rig.session(), await Raw.open(rig.url), await rig.phone()];
  await expect(rig.connect()).rejects.toThrow(/503/);
  expect((await rig.http('/health')).status).toBe(200);
  expect(await app.refusal('endpoint.create_from_offer', { sdp: phone.sdp(`a=${'x'.repeat(1024)}`) })).toBe(
    'INVALID_PARAMS',
  );
  await phone.join(app);
  expect(await app.refusal('endpoint.create_tone', { tone: 'beep' })).toBe('ENDPOINT_ERROR');
  raw.socket.send('x'.repeat(4097));
  expect(await raw.closed).toBe(1009);
  await eventually(() => rig.connect());
});

test.concurrent('a slow reader loses events, is told how many, keeps the critical ones, and slows no one', async () => {
  await using rig = await Rig.start('event_channel_size = 4\ncritical_event_channel_size = 1');
  const [slow, other, phone] = [await Raw.open(rig.url), await rig.session(), await rig.phone()];
  await slow.ask(CREATE);
  const { result } = await slow.ask({ id: 'p', method: 'endpoint.create_from_offer', params: { sdp: phone.sdp() } });
  phone.aimAt(result.sdp_answer);
  const session = rig.server.sessions.get(JSON.parse(String(slow.messages[0])).result.session_id);
  slow.socket.pause();
  // More than the system's buffers hold.
  const filler = { endpoint_id: result.endpoint_id, error: 'x'.repeat(1 << 20) };
  for (let count = 0; count < 64; count++) session.emit('vad.error', filler);
  for (const digit of '123') phone.press(digit);
  await eventually(async () => expect(await (await rig.http('/metrics')).text()).toContain('dtmf_events_total 3'));
  const finished = { endpoint_id: UNKNOWN_ID, reason: 'completed', error: null } as const;
  for (let count = 0; count < 2; count++) session.emit('endpoint.file.finished', finished);
  expect(await other.refusal('session.info')).toBe('accepted');

  slow.socket.resume();
  const { count } = (await slow.next(/^\{"event":"events.dropped"/)).data;
  const names = () => slow.messages.slice(2).map((text) => /"event":"(.*?)"/.exec(String(text))?.[1]);
  await eventually(() => expect(names().length - 1 + count).toBe(64 + 3 + 2));
  expect(names().slice(-6)).toEqual([
    ...Array(2).fill('endpoint.file.finished'),
    'events.dropped',
    ...Array(3).fill('vad.error'),
  ]);
  expect(await (await rig.http('/metrics')).text()).toContain(`events_dropped_total ${count}\n`);
});

test.concurrent('while it drains, sessions can be attached and none created; those left are ended', async () => {
  await using rig = await Rig.start();
  const first = await rig.session();
  const stopped = rig.server.stop(60_000);
  const second = await rig.connect();
  expect(await second.refusal('session.create')).toBe('SHUTTING_DOWN');
  await first.client.close();
  await second.request('session.attach', { session_id: first.session_id });
  await second.request('recording.start', { file_path: `${rig.folder}/recordings/a.pcap` });
  await Promise.all([rig.server.stop(0), stopped, second.client.closed]);
  expect(await second.event('recording.stopped')).toMatchObject({ reason: 'session_destroyed' });
});

test.concurrent("the client's waits end by their event, their time, their signal or the close", async () => {
  await using rig = await Rig.start();
  const errors: object[] = [];
  const logger = { ...console, error: (fields: object) => void errors.push(fields) };
  await using client = await MediaClient.connect(rig.url, { logger });
  client.on('endpoint.tone.finished', () => Promise.reject(new Error('in a listener')));
  await client.request('session.create');
  await client.request('endpoint.create_tone', { tone: 'beep', duration_ms: 20 });
  const { endpoint_id } = await client.request('endpoint.create_tone', { tone: 'beep', duration_ms: 200 });
  expect(await client.waitFor('endpoint.tone.finished', { endpoint_id })).toEqual({ endpoint_id });
  await expect(client.waitFor('dtmf', {}, { timeoutMs: 1 })).rejects.toMatchObject({ code: 'TIMEOUT' });
  await expect(client.waitFor('dtmf', {}, { signal: AbortSignal.timeout(1) })).rejects.toThrow(/abort/);
  const waiting = expect(client.waitFor('dtmf')).rejects.toMatchObject({ code: 'CONNECTION_CLOSED' });
  await Promise.all([client.close(), waiting]);
  expect(errors).toHaveLength(2);
});

test.concurrent('the client says why a connection failed or ended', async () => {
  await using rig = await Rig.start('ws_max_message_size_kb = 1\nmax_connections = 2');
  const [wordy, waiting] = [await rig.session(), await rig.connect()];
  const failure = (code: string, message: RegExp) => ({ code, message: expect.stringMatching(message) });
  for (const url of ['127.0.0.1:9100', 'localhost:9100', 'ws://'])
    await expect(MediaClient.connect(url)).rejects.toMatchObject(failure('CONNECTION_FAILED', /such as ws:/));
  await expect(rig.connect()).rejects.toMatchObject(failure('CONNECTION_FAILED', /max_connections/));
  await expect(wordy.request('endpoint.create_from_offer', { sdp: 'x'.repeat(1024) })).rejects.toMatchObject(
    failure('CONNECTION_CLOSED', /ws_max_message_size_kb/),
  );
  await Promise.all([rig.server.stop(0), waiting.client.closed]);
  await expect(waiting.request('session.list')).rejects.toMatchObject(failure('CONNECTION_CLOSED', /is stopping/));
});
