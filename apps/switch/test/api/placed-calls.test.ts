import { expect, test } from 'vitest';
import { CallList } from '../../src/api/schema/call.ts';
import { RecordPage } from '../../src/api/schema/record.ts';
import { refusal, switchboard } from './switchboard.ts';

async function onlyRecord(pbx) {
  await pbx.world.sleep(5000);
  const { records } = await pbx.read('/api/records', RecordPage);
  expect(records).toHaveLength(1);
  return records[0];
}

test('a placed call is listed from the first party to the second, and counts once, at every stage', async () => {
  await using pbx = await switchboard();
  const expectListed = async () => {
    await pbx.world.sleep(100);
    const { calls } = await pbx.read('/api/calls', CallList);
    expect(new Set(calls.map(({ caller, dialled }) => `${caller?.user} ${dialled}`))).toEqual(new Set(['alice 955']));
    expect((await pbx.read('/api/status')).calls).toBe(1);
  };
  await pbx.send('POST /api/calls', { to: 'alice', connect: '955' });
  await expectListed();
  await pbx.alice.answer();
  const outside = await pbx.carrier.nextCall();
  await expectListed();
  await outside.answer();
  await expectListed();
});

test.each([
  ['alice', 'bob', [], 'missed'],
  ['alice', 'bob', ['alice'], 'missed'],
  ['alice', 'bob', ['alice', 'bob'], 'answered'],
  ['alice', 'sip:55@203.0.113.1', ['alice'], 'missed'],
  ['955', 'bob', ['carrier'], 'answered'],
])("the API's hang-up of a call from %s to %s, answered by %j, is the switch's", async (to, connect, by, outcome) => {
  await using pbx = await switchboard();
  const { headers } = await pbx.send('POST /api/calls', { to, connect });
  for (const name of by) await pbx[name].answer();
  await pbx.world.sleep(1000);
  await pbx.send(`DELETE ${headers.location}`);
  expect(await onlyRecord(pbx)).toMatchObject({ outcome, end: { by: 'switch' }, findings: [] });
});

test.each([
  ['bob', { number: 'bob', user: 'bob' }, 'bob'],
  ['966', { number: '966', trunk: 'carrier' }, 'carrier'],
])('an outside party who is rung first and connected to %s is the caller', async (connect, to, callee) => {
  await using pbx = await switchboard();
  const from = { number: '955', trunk: 'carrier' };
  await pbx.send('POST /api/calls', { to: '955', connect, as: 'alice' });
  expect((await pbx.read('/api/calls', CallList)).calls).toMatchObject([{ caller: from, dialled: connect }]);
  const outside = await pbx.carrier.answer();
  await pbx[callee].answer();
  await pbx.world.sleep(1000);
  await outside.hangup();
  expect(await onlyRecord(pbx)).toMatchObject({ from, to, outcome: 'answered', end: { by: 'caller' } });
});

test.each([0, 1])(
  "the API's hang-up of leg %i of a phone's ringing call is filed as that of a placed one is",
  async (index) => {
    await using pbx = await switchboard();
    await pbx.alice.dial('bob').ringing();
    await pbx.send(`DELETE /api/calls/${pbx.manager.calls[index].id}`);
    expect(await onlyRecord(pbx)).toMatchObject({ outcome: 'missed', end: { by: 'switch', reason: 'cancelled' } });
  },
);

test.each(['bob', 'sip:55@203.0.113.1'])('a user who hangs up while %s rings has given up', async (connect) => {
  await using pbx = await switchboard();
  await pbx.send('POST /api/calls', { to: 'alice', connect });
  const alice = await pbx.alice.answer();
  await pbx.world.sleep(1000);
  await alice.hangup();
  expect(await onlyRecord(pbx)).toMatchObject({ outcome: 'missed', end: { by: 'caller', reason: 'cancelled' } });
});

test('a user who does not take their own call is the caller, and the record says that no one else was rung', async () => {
  await using pbx = await switchboard();
  await pbx.send('POST /api/calls', { to: 'alice', connect: 'bob' });
  await (await pbx.alice.nextCall()).reject(603);
  const record = await onlyRecord(pbx);
  expect(record).toMatchObject({
    from: { user: 'alice' },
    end: { by: 'caller' },
    findings: [{ message: 'alice did not take the call, so bob was not called.' }],
  });
  expect(record.to).toEqual({ number: 'bob' });
});

test.each([
  [{ to: '95550123', connect: 'alice' }, '95550123', 'from'],
  [{ to: 'hotline', connect: 'alice' }, 'hotline', 'from'],
  [{ to: 'alice', connect: 'sip:5550123@203.0.113.1' }, '5550123', 'to'],
])('%j that fails at the trunk is stored with the number dialled', async (body, number, side) => {
  await using pbx = await switchboard({ routes: [{ match: 'hotline', action: 'forward', to: 'sip:203.0.113.1' }] });
  await pbx.send('POST /api/calls', body);
  if (body.to === 'alice') await pbx.alice.answer();
  await (await pbx.carrier.nextCall()).reject(503);
  expect(await onlyRecord(pbx)).toMatchObject({ [side]: { number, trunk: 'carrier' }, outcome: 'failed' });
  for (const search of [number, 'alice'])
    expect((await pbx.read(`/api/records?search=${search}`)).records).toHaveLength(1);
});

test('a number with nothing to dial in it is refused before any phone rings', async () => {
  await using pbx = await switchboard({ routes: [{ match: '*', action: 'forward', to: 'sip:203.0.113.1' }] });
  for (const [body, field] of [
    [{ to: '---' }, 'to'],
    [{ to: ' ' }, 'to'],
    [{ to: 'alice', connect: '+( )' }, 'connect'],
  ])
    expect(await pbx.send('POST /api/calls', body)).toMatchObject(
      refusal(400, 'INVALID_REQUEST', `${field}: it has no digit or letter`),
    );
  expect(pbx.manager.calls).toEqual([]);
});

test('the keys behind a pause in a placed number are in no record', async () => {
  await using pbx = await switchboard();
  await pbx.send('POST /api/calls', { to: 'alice', connect: '955,738291' });
  const call = await pbx.alice.answer();
  await pbx.carrier.answer();
  await call.hangup();
  const record = await onlyRecord(pbx);
  expect(record.to.number).toBe('955');
  expect(JSON.stringify(await pbx.read(`/api/records/${record.id}`))).not.toContain('738291');
});
