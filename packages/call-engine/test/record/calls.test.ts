import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { accept } from '@tipring/session-core';
import { expect, test } from 'vitest';
import { type CallRecord, MemoryRecordStore, type RecordStore } from '../../src/index.ts';
import { PreCallMessages } from '../../src/record/live/pre-call-messages.ts';
import { folderWith } from '../office.ts';
import { sampleRecord } from './contract.ts';
import { recordedOffice } from './recorded-office.ts';

const ECHO = { routes: [{ match: 'echo', action: 'echo' }] } as const;

function ladderOf({ messages }: CallRecord, sipCallId: string | undefined): string {
  const own = messages.filter((message) => message.sipCallId === sipCallId && message.label !== '100 Trying');
  return own.map(({ direction, label }) => `${direction === 'in' ? '<' : '>'}${label.split(' ')[0]}`).join(' ');
}

test('a forwarded call is one record, from the challenge to the last 200', async () => {
  await using site = await recordedOffice();
  const { callee } = await site.talk();
  await site.world.sleep(7000);
  await callee.hangup();
  const record = await site.record();
  expect(record).toMatchObject({
    direction: 'incoming',
    from: { number: 'alice', user: 'alice', address: 'udp:198.51.100.1:5060' },
    to: { number: 'bob', user: 'bob', address: 'udp:198.51.100.2:5060' },
    outcome: 'answered',
    end: { by: 'callee', reason: 'hangup' },
    codecs: ['PCMU'],
    findings: [],
  });
  expect(record.durationMs).toBeCloseTo(7000, -2);
  expect(record.mos).toBeGreaterThan(4.2);
  expect(record.legs.map(({ sipCallId }) => ladderOf(record, sipCallId))).toEqual([
    '<INVITE >401 <ACK <INVITE >180 >200 <ACK >BYE <200',
    '>INVITE <180 <200 >ACK <BYE >200',
  ]);
  expect(record.legs.map(({ quality }) => quality.length)).toEqual([3, 3]);
  expect(await site.records.get(record.legs[1]?.id ?? '')).toEqual(record);
});

test('the store is given no digest, key, password or pressed digit', async () => {
  const store = new MemoryRecordStore();
  await using site = await recordedOffice({}, {}, { store });
  const alice = await site.desk('alice', { media: { srtp: 'required' } });
  const bob = await site.desk('bob');
  const caller = alice.dial('bob', { headers: { 'X-Home': '<sip:alice:hunter2@example.com>' } });
  await bob.answer();
  await (await caller.answered()).call.sendDtmf('7', { method: 'info' });
  await caller.hangup();
  const { id } = await site.record();
  const kept = (await store.get(id))?.messages.map(({ text }) => text).join('') ?? '';
  for (const secret of [/response="(\w+)"/g, /inline:([\w+/=]+)/g, /Signal=(\S+)/g, /alice:(\w+)@/g]) {
    const values = [...kept.matchAll(secret)].map(([, value]) => value);
    expect(values.join(''), String(secret)).toMatch(/^x+$/);
  }
});

test('listeners hear of a call as it goes, and a live one reads as a finished one does', async () => {
  await using site = await recordedOffice();
  const heard: string[] = [];
  for (const event of ['started', 'changed', 'ended'] as const)
    site.records.on(event, ({ legs }) => heard.push(`${event} ${legs[0]?.state}`));
  site.records.on('started', () => Promise.reject(new Error('of no concern to the call')));
  const { caller, callee } = await site.talk();
  callee.say(440);
  const [call] = site.world.manager.calls;
  Object.assign(call?.data ?? {}, { ticket: 42 });
  await site.world.sleep(3000);
  expect(site.records.live).toMatchObject([{ id: call?.id, endedAt: undefined, data: { ticket: 42 } }]);
  expect((await site.records.get(call?.id ?? ''))?.legs[1]?.media?.inbound.packets).toBeGreaterThan(90);
  const listed = new Promise((resolve) => site.records.once('ended', () => resolve(site.records.list())));
  await caller.hangup();
  expect(await listed).toMatchObject({ records: [{ id: call?.id, end: { by: 'caller' }, data: { ticket: 42 } }] });
  expect([...new Set(heard)]).toEqual(['started initializing', 'changed connected', 'ended terminated']);
  expect(site.records.live).toEqual([]);
});

test.each([
  [486, 'busy'],
  [603, 'rejected'],
  [503, 'failed'],
])('a call refused with %i is %s', async (status, outcome) => {
  await using site = await recordedOffice();
  const [alice, bob] = [await site.desk('alice'), await site.desk('bob')];
  alice.dial('bob');
  await (await bob.nextCall()).reject(status);
  const record = await site.record();
  expect(record).toMatchObject({
    outcome,
    durationMs: 0,
    end: { by: 'callee' },
    legs: [{}, { branches: [{ status }] }],
  });
  expect(record.messages.at(-1)).toMatchObject({ label: 'ACK', direction: 'in' });
});

test('each phone that rang is a branch, with its messages', async () => {
  await using site = await recordedOffice({ routes: [{ match: 'all', action: 'user', to: ['bob', 'carol'] }] });
  const [alice, bob, carol] = [await site.desk('alice'), await site.desk('bob'), await site.desk('carol')];
  const caller = alice.dial('all');
  await bob.nextCall();
  await carol.answer();
  await (await caller.answered()).hangup();
  const record = await site.record();
  const branches = record.legs[1]?.branches ?? [];
  expect(branches.map(({ party, status }) => `${party.user} ${status}`)).toEqual(['bob 487', 'carol 200']);
  expect(ladderOf(record, branches[0]?.sipCallId)).toBe('>INVITE <180 >CANCEL <200 <487 >ACK');
  expect(record).toMatchObject({ to: { number: 'all', user: 'carol' }, findings: [] });
});

test('a blind transfer stays one record', async () => {
  await using site = await recordedOffice();
  const { caller, callee } = await site.talk();
  const carol = await site.desk('carol');
  await site.world.sleep(4000);
  await Promise.all([callee.transfer('carol'), carol.answer()]);
  await site.world.sleep(4000);
  await caller.hangup();
  const record = await site.record();
  expect(record.legs.map(({ party }) => party.user)).toEqual(['alice', 'bob', 'alice', 'carol']);
  expect(record).toMatchObject({ to: { user: 'bob' }, end: { by: 'caller', reason: 'hangup' }, findings: [] });
  expect(record.durationMs).toBeGreaterThan(8000);
});

test('the two calls of an attended transfer name each other', async () => {
  await using site = await recordedOffice();
  const { bob, caller, callee } = await site.talk();
  const carol = await site.desk('carol');
  const consultation = bob.dial('carol');
  await carol.answer();
  await callee.transfer(await consultation.answered());
  await site.world.sleep(4000);
  await caller.hangup();
  const [first, second] = await site.stored();
  expect(first).toMatchObject({ relatedIds: [second?.id], end: { by: 'caller' }, findings: [] });
  expect(second).toMatchObject({ relatedIds: [first?.id], end: { reason: 'hangup' }, findings: [] });
});

test.each(['caller', 'callee'])('legs dialled for a caller are in its record, which the %s ends', async (by) => {
  await using site = await recordedOffice(ECHO);
  const { manager } = site.world;
  const [alice, bob, carol] = [await site.desk('alice'), await site.desk('bob'), await site.desk('carol')];
  const caller = await alice.dial('echo').answered();
  await site.world.sleep(100);
  const [parent] = manager.calls;
  bob.unplug();
  await (await manager.dial({ user: 'bob' }, { parent, timeoutMs: 5000 })).ended;
  const second = await manager.dial({ user: 'carol' }, { parent });
  const agent = await carol.answer();
  await (by === 'caller' ? caller : agent).hangup();
  await Promise.race([parent?.ended, second.ended]);
  await Promise.all([parent?.hangup(), second.hangup()]);
  const record = await site.record();
  expect(record).toMatchObject({ to: { number: 'echo', user: 'carol' }, end: { by }, findings: [] });
  expect(record.legs.map((leg) => leg.parent)).toEqual([undefined, record.id, record.id]);
});

test('a call that the program places, and gives up', async () => {
  await using site = await recordedOffice();
  const bob = await site.desk('bob');
  const data: Record<string, unknown> = {};
  data.itself = data;
  const call = await site.world.manager.dial({ user: 'bob' }, { from: { user: 'alarm' }, data });
  await bob.nextCall();
  await call.hangup();
  expect(await site.record()).toMatchObject({
    direction: 'outgoing',
    from: { number: 'alarm' },
    to: { number: 'bob', user: 'bob' },
    outcome: 'missed',
    end: { by: 'switch' },
    data: { omitted: expect.stringContaining('JSON') },
  });
});

test('messages that come long after the end are added to the stored record', async () => {
  const store = new MemoryRecordStore();
  await using site = await recordedOffice({}, {}, { store });
  const { bob, caller } = await site.talk();
  site.world.network.intercept = ({ to }) => (to.address === bob.address ? { loss: 1 } : undefined);
  await caller.hangup();
  const { id } = await site.record();
  site.world.network.intercept = undefined;
  await site.world.sleep(5000);
  const labels = (await store.get(id))?.messages.slice(-5).map(({ label }) => label);
  expect(labels).toEqual(['BYE', 'BYE', 'BYE', 'BYE', '200 OK']);
});

test('a long and talkative call keeps its start and its end, in bounded room', async () => {
  await using site = await recordedOffice(ECHO, { mediaTimeoutMs: Number.POSITIVE_INFINITY });
  const caller = await (await site.desk('alice')).dial('echo').answered();
  for (let count = 0; count < 150; count++) await caller.call.sendInfo('x'.repeat(100));
  await caller.hold();
  await site.world.sleep(700_000);
  await caller.hangup();
  const { messages, omittedMessages, legs, endedAt = 0 } = await site.record();
  expect([messages.length, messages[0]?.label, messages.at(-2)?.label]).toEqual([200, 'INVITE', 'BYE']);
  expect(omittedMessages).toBeGreaterThan(100);
  expect(legs[0]?.quality.length).toSatisfy((count) => count > 60 && count <= 120);
  expect(endedAt - (legs[0]?.quality.at(-1)?.at ?? 0)).toBeLessThanOrEqual(10_000);
});

test('strangers make few records, and bare challenges none', async () => {
  await using site = await recordedOffice();
  for (let count = 0; count < 40; count++) {
    site.world.phone('scanner').dial('900');
    site.world.phone(`guess${count}`, { password: 'guess' }).dial('900');
  }
  await site.world.sleep(1000);
  const stored = await site.stored();
  expect(stored.map(({ from }) => from.number.slice(0, 5))).toEqual(Array(20).fill('guess'));
});

test('the messages of INVITEs that never become calls make way for new ones', () => {
  const preCall = new PreCallMessages();
  const [message] = sampleRecord('a', 0).messages;
  for (let count = 0; count < 5000 && message; count++) preCall.add({ ...message, sipCallId: `${count}` });
  expect([preCall.has('0'), preCall.has('4999')]).toEqual([false, true]);
});

test('calls go on while the store fails, and their records follow when it recovers', async () => {
  const store: RecordStore = new MemoryRecordStore();
  const put = store.put.bind(store);
  store.put = () => Promise.reject(new Error('disk full'));
  await using site = await recordedOffice(ECHO, {}, { store });
  const events: string[] = [];
  site.records.on('storeFailed', ({ message }) => events.push(message));
  site.records.on('storeRecovered', () => events.push('recovered'));
  const alice = await site.desk('alice');
  for (let count = 0; count < 3; count++) {
    await (await alice.dial('echo').answered()).hangup();
    await site.world.sleep(3000);
  }
  expect(site.records.status).toEqual({ problem: 'disk full', queued: 3, dropped: 0 });
  store.put = put;
  await site.world.sleep(3000);
  expect((await store.list()).records).toHaveLength(3);
  expect(events).toEqual(['disk full', 'recovered']);
  expect(site.records.status).toEqual({ queued: 0, dropped: 0 });
});

test('a call that the shutdown ends is stored', async () => {
  const store = new MemoryRecordStore();
  await using site = await recordedOffice({}, {}, { store });
  await site.talk();
  await site.world.manager.stop();
  await site.records.close();
  expect((await store.list()).records).toMatchObject([{ end: { by: 'switch', reason: 'shutdown' } }]);
});

test.each([true, false])('old records go, and with removeRecordings %s their files', async (removeRecordings) => {
  const path = join(folderWith(), 'call.wav');
  const handler = { onIncomingCall: () => accept() };
  await using site = await recordedOffice({}, { handler }, { retentionMs: 3_600_000, removeRecordings });
  const caller = await (await site.desk('alice')).dial('anything').answered();
  await site.world.manager.calls[0]?.record(path);
  await site.world.sleep(1000);
  await caller.hangup();
  await site.world.sleep(3_000_000);
  expect((await site.record()).recordings).toMatchObject([{ path, durationMs: expect.closeTo(1000, -2) }]);
  await site.world.sleep(1_300_000);
  expect(await site.stored()).toEqual([]);
  expect(existsSync(path)).toBe(!removeRecordings);
});
