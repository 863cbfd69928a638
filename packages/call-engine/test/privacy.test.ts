import { expect, test } from 'vitest';
import { BACKUP, CARRIER, office } from './office.ts';

const from = '"Pat Caller" <sip:+15550199@203.0.113.1>';
const routes = [
  { match: 'in', action: 'user', to: 'alice' },
  { match: 'out', action: 'forward', to: 'backup', from: ['carrier'] },
];
const inviteAt = ({ trace }) => trace.find(({ message }) => message.method === 'INVITE').message;

const WITHHELD = [
  { 'Remote-Party-ID': `${from};party=calling;screen=yes;privacy=full` },
  { 'Remote-Party-ID': `${from};PRIVACY="URI"` },
  { 'Remote-Party-ID': `<sip:in@192.0.2.1>;party=called;privacy=off, ${from};privacy=full-network` },
  { 'Remote-Party-ID': [`${from};privacy=off`, `${from};privacy=full`] },
  { Privacy: 'id', 'P-Asserted-Identity': from },
  { Privacy: ['critical', 'user'] },
];

test.each(WITHHELD)('a caller whom a trunk marks with %j is not shown to the phone', async (headers) => {
  await using pbx = await office({ routes });
  const alice = await pbx.desk('alice');
  await Promise.all([pbx.farEnd(CARRIER).dial('in', { from, headers }).answered(), alice.answer()]);
  expect(String(inviteAt(alice))).not.toMatch(/5550199|Pat/);
  expect(String(inviteAt(alice).from.uri)).toBe('sip:anonymous@anonymous.invalid');
  const [call] = pbx.world.manager.calls;
  expect([call.from.uri.user, call.assertedIdentity.uri.user]).toEqual(['anonymous', '+15550199']);
});

test.each(WITHHELD)('a caller marked with %j leaves by a trunk as RFC 3325 has it', async (headers) => {
  await using pbx = await office({ routes });
  const backup = pbx.farEnd(BACKUP);
  await Promise.all([pbx.farEnd(CARRIER).dial('out', { from, headers }).answered(), backup.answer()]);
  const invite = inviteAt(backup);
  expect(invite.from.uri.user).toBe('anonymous');
  expect(invite.headers.getAll('privacy')).toEqual([expect.stringMatching(/id|user/)]);
  expect(invite.headers.get('p-asserted-identity')).toContain('+15550199');
});

test.each([
  ['off', 'Pat Caller'],
  ['name', undefined],
])('with privacy=%s the phone shows the number, and the name %s', async (privacy, name) => {
  await using pbx = await office({ routes });
  const alice = await pbx.desk('alice');
  const headers = { 'Remote-Party-ID': `${from};privacy=${privacy}` };
  await Promise.all([pbx.farEnd(CARRIER).dial('in', { from, headers }).answered(), alice.answer()]);
  expect(inviteAt(alice).from).toMatchObject({ displayName: name, uri: { user: '+15550199' } });
});

test('a caller whose From alone is anonymous keeps their asserted identity from the phone', async () => {
  await using pbx = await office({ routes });
  const alice = await pbx.desk('alice');
  const options = { from: 'sip:anonymous@anonymous.invalid', assertedIdentity: from };
  await Promise.all([pbx.farEnd(CARRIER).dial('in', options).answered(), alice.answer()]);
  expect(String(inviteAt(alice))).not.toMatch(/5550199|Pat/);
});

test.each(['700,738291#', '700,,738291', '700p738291', '700w738291#', 'sip:700;postd=738291@192.0.2.1'])(
  'the PIN in the number %s is in no trace, and in none of the names of the call',
  async (number) => {
    await using pbx = await office({ routes: [{ match: '700', action: 'echo' }] });
    await (await pbx.desk('alice')).dial(number).answered();
    const [{ target, to }] = pbx.world.manager.calls;
    expect([target.user, to.uri.user]).toEqual(['700', '700']);
    expect([target, to.uri, ...pbx.world.trace.map(({ message }) => message)].join()).not.toContain('738291');
  },
);
