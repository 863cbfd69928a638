import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { RecordPage } from '../../src/api/schema/record.ts';
import { calls } from '../../src/inspect/calls.ts';
import { describeRecord } from '../../src/inspect/trace.ts';
import { switchboard } from './switchboard.ts';

test.each([
  [['dave', 'bob'], { encryption: 'full' }, 'yes'],
  [['dave'], { encryption: 'partial', unencrypted: ['bob'] }, 'not with bob'],
  [[], { encryption: 'none' }, 'no'],
])('with SRTP for %j, the list, the CSV and the command show %j', async (secure, expected, words) => {
  const srtpOf = (name: string) => ({ srtp: secure.includes(name) ? 'required' : 'off' });
  await using pbx = await switchboard({ users: { bob: srtpOf('bob') } });
  pbx.bob.unplug();
  pbx.manager.removeContacts('bob');
  const bob = pbx.world.phone('bob', { password: 'secret of bob', media: srtpOf('bob') });
  await bob.register();
  const dave = pbx.world.phone('dave', { password: 'secret of dave', media: srtpOf('dave') });
  const [caller] = await Promise.all([dave.dial('bob').answered(), bob.answer()]);
  await pbx.world.sleep(100);
  const printed = () => calls({ get: (path: string) => pbx.read(`/api/${path}`) }, { limit: '10' });
  expect(await printed()).toContain(`  ${words}  `);
  await caller.hangup();
  await pbx.world.sleep(1000);
  expect((await pbx.read('/api/records', RecordPage)).records).toMatchObject([expected]);
  expect(parse(await pbx.read('/api/records.csv'), { bom: true, columns: true })).toMatchObject([
    { encryption: expected.encryption, unencrypted: expected.unencrypted?.join(' ') ?? '' },
  ]);
  expect(await printed()).toContain(`  ${words}  `);
});

test("the API cannot collect a conference's PIN", async () => {
  await using pbx = await switchboard({ routes: [{ match: 'room', action: 'conference', pin: '482915' }] });
  await pbx.alice.dial('room').answered();
  await pbx.world.sleep(100);
  const { status, body } = await pbx.send(`POST /api/calls/${pbx.manager.calls[0].id}/collect`);
  expect([status, body.message]).toEqual([409, 'The switch is asking this caller for a PIN']);
});

test.each([
  ['application/dtmf-relay', 'Signal=#\r\nDuration=160\r\n'],
  ['application/dtmf', '#'],
  ['audio/telephone-event', '#'],
  ['application/kpml-response+xml', '<kpml-response digits="#"/>'],
])('a key press in a body of %s is in neither the record, the PCAP nor the trace', async (contentType, content) => {
  await using pbx = await switchboard();
  const { a, id } = await pbx.conversation();
  await a.call.sendInfo({ type: contentType, content });
  await a.hangup();
  await pbx.world.sleep(1000);
  const record = await pbx.read(`/api/records/${id}`);
  const pcap = await pbx.read(`/api/records/${id}/messages.pcap`);
  const packets = record.messages.map(({ text }) => text);
  for (const text of [JSON.stringify(record), describeRecord(record, 100, true)]) {
    expect(text).toContain(contentType);
    expect(text).not.toContain('#');
  }
  // Its binary headers may hold any byte.
  expect(packets.every((text) => pcap.includes(text))).toBe(true);
  expect(pcap.includes(`\r\n\r\n${content}`)).toBe(false);
});

test('the text of a message within a call is not kept', async () => {
  await using pbx = await switchboard();
  const { a, id } = await pbx.conversation();
  await a.call.sendMessage('The door code is 4711');
  const { messages } = await pbx.read(`/api/records/${id}`);
  expect(messages.find(({ label }) => label === 'MESSAGE').text).toMatch(/\r\n\r\nx{21}$/);
});
