import { accept, reject } from '@tipring/session-core';
import { simulate } from '@tipring/testing';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CallEngine } from '../src/index.ts';
import { compilePattern } from '../src/route/pattern.ts';
import { CARRIER, invitesTo, office, statusOf, user } from './office.ts';

test('a number that matches no route rings every phone of that user, and they hear each other', async () => {
  await using pbx = await office({});
  const [alice, desk, mobile] = [await pbx.desk('alice'), await pbx.desk('bob'), await pbx.desk('bob')];
  const call = alice.dial('bob');
  const unanswered = await desk.nextCall();
  const answered = (await mobile.answer()).say(700);
  (await call.answered()).say(440);
  expect([await call.hears(), await answered.hears()]).toEqual([[700], [440]]);
  expect((await unanswered.ended).reason).toBe('cancelled');
});

test('an unknown number gets 404, a user without a phone 480, and an endless number 414', async () => {
  await using pbx = await office({ routes: [{ match: '8*', strip: 1, action: 'user' }] });
  const alice = await pbx.desk('alice');
  const numbers = ['nobody', '8nobody', 'carrier', '8carrier', '8sip:x@203.0.113.1', 'bob', '1'.repeat(129)];
  const statuses = [];
  for (const number of numbers)
    statuses.push(await statusOf(alice.dial(`sip:${encodeURIComponent(number)}@192.0.2.1`)));
  expect(statuses).toEqual([404, 404, 404, 404, 404, 480, 414]);
});

test('the first route that matches wins, even over a user', async () => {
  await using pbx = await office({
    routes: [
      { match: ['60?', 'bob'], action: 'echo' },
      { match: '6*', action: 'reject', status: 410, reason: 'Long Gone' },
    ],
  });
  const alice = await pbx.desk('alice');
  for (const number of ['601', 'bob'])
    expect(await (await alice.dial(number).answered()).say(440).hears()).toEqual([440]);
  expect(await statusOf(alice.dial('6011'))).toBe(410);
  expect(alice.trace.map(({ message }) => String(message)).join()).toContain('410 Long Gone');
});

test('patterns agree with the regular expressions that they stand for', () => {
  const pattern = fc.array(fc.constantFrom('1', '2', '*', '?', '\\*'), { maxLength: 7 });
  const number = fc.string({ unit: fc.constantFrom('1', '2', '*'), maxLength: 8 });
  const property = fc.property(pattern, number, (tokens, dialled) => {
    const source = tokens.map((token) => ({ '*': '.*', '?': '.' })[token] ?? token).join('');
    return compilePattern(tokens.join(''))(dialled) === new RegExp(`^${source}$`).test(dialled);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test.each([
  ['95550100', 'sip:+15550100@203.0.113.9:5060'],
  ['9 (555) 010-0', 'sip:+15550100@203.0.113.9:5060'],
  ['9*21#', 'sip:+1*21%23@203.0.113.9:5060'],
  ['9x@evil.example;a=b?c=$&', 'sip:+1x%40evil.example%3Ba%3Db%3Fc%3D%24%26@203.0.113.9:5060'],
  ['9x\r\nVia: é', 'sip:+1x%0D%0AVia%3A%20%C3%A9@203.0.113.9:5060'],
])('%j is stripped, prefixed and kept as text in the URI', async (number, uri) => {
  const to = 'sip:{number}@203.0.113.9:5060';
  await using pbx = await office({ routes: [{ match: '9*', strip: 1, prefix: '+1', action: 'forward', to }] });
  const gateway = pbx.world.phone('gateway', { address: '203.0.113.9' });
  (await pbx.desk('alice')).dial(`sip:${encodeURIComponent(number)}@192.0.2.1`);
  await gateway.nextCall();
  expect(invitesTo(gateway)).toEqual([uri]);
});

test('a number with nothing left after stripping gets 484', async () => {
  await using pbx = await office({ routes: [{ match: '9*', strip: 1, action: 'forward', to: 'carrier' }] });
  expect(await statusOf((await pbx.desk('alice')).dial('9'))).toBe(484);
});

test('a redirect names its URIs in a 302', async () => {
  await using pbx = await office({ routes: [{ match: '7*', action: 'redirect', to: 'sip:{number}@203.0.113.9' }] });
  const call = (await pbx.desk('alice')).dial('71', { redirects: 'refuse' });
  expect(await statusOf(call)).toBe(302);
  expect(call.call.headers.get('contact')).toBe('<sip:71@203.0.113.9>');
});

test('a group rings in turn, each for its time, and ends at a mobile', async () => {
  const to = ['bob', 'carol', 'sip:+15550123@203.0.113.1'];
  await using pbx = await office({
    routes: [{ match: '500', action: 'forward', to, order: 'in-turn', timeoutMs: 5000 }],
  });
  const [bob, carol, carrier] = [await pbx.desk('bob'), await pbx.desk('carol'), pbx.farEnd(CARRIER)];
  const call = (await pbx.desk('alice')).dial('500');
  const first = await bob.nextCall();
  expect(invitesTo(carol)).toEqual([]);
  expect((await first.ended).reason).toBe('cancelled');
  await (await carol.nextCall()).reject();
  (await carrier.answer()).say(900);
  expect(await (await call.answered()).hears()).toEqual([900]);
});

test("each user's leg has its own codecs and SRTP policy, in and out", async () => {
  const users = [user('alice', { codecs: ['PCMA'], srtp: 'required' }), user('bob', { codecs: ['G722'] })];
  await using pbx = await office({ users, routes: [{ match: 'echo', action: 'echo' }] });
  const media = { codecs: ['PCMU', 'G722', 'PCMA'], srtp: 'optional' } as const;
  const [alice, bob] = [await pbx.desk('alice', { media }), await pbx.desk('bob', { media })];
  for (const [caller, callee] of [
    [alice, bob],
    [bob, alice],
  ]) {
    const placed = caller.dial(callee.name);
    const taken = (await callee.answer()).say(440);
    expect(await (await placed.answered()).hears()).toEqual([440]);
    const [alices, bobs] = caller === alice ? [placed, taken] : [taken, placed];
    expect(alices.call.mediaInfo()).toMatchObject({ codec: 'PCMA', encrypted: true });
    expect(bobs.call.mediaInfo()?.codec).toBe('G722');
  }
  const plain = await pbx.desk('alice');
  expect([await statusOf(plain.dial('echo')), await statusOf(plain.dial('bob'))]).toEqual([488, 488]);
});

test('direct media passes the switch by, except for a party with a policy', async () => {
  const users = [user('alice'), user('bob'), user('carol', { srtp: 'off' })];
  await using pbx = await office({ users, routes: [{ match: '*', action: 'user', media: 'direct' }] });
  const alice = await pbx.desk('alice');
  const mediaAddressTo = async (name: string) => {
    const callee = await pbx.desk(name);
    const call = alice.dial(name);
    await callee.answer();
    return (await call.answered()).call.mediaInfo()?.remote?.address.replace(callee.address, 'the callee');
  };
  expect([await mediaAddressTo('bob'), await mediaAddressTo('carol')]).toEqual(['the callee', '192.0.2.1']);
});

test('a MESSAGE goes from user to user, and not from a trunk', async () => {
  await using pbx = await office({});
  const [alice, bob] = [await pbx.desk('alice'), await pbx.desk('bob')];
  const own = { from: 'sip:alice@192.0.2.1', credentials: { username: 'alice', password: user('alice').password } };
  const send = async (to: string) =>
    (await (await alice.manager).sendMessage(`sip:${to}@192.0.2.1`, 'Grüße', own)).status;
  expect([await send('bob'), await send('carol'), await send('nobody')]).toEqual([200, 480, 404]);
  expect((await (await pbx.farEnd(CARRIER).manager).sendMessage('sip:bob@192.0.2.1', 'spam')).status).toBe(403);
  expect(bob.messages.map(({ from, text }) => [from.uri.user, text])).toEqual([['alice', 'Grüße']]);
});

test("a handler after the engine gets the numbers that are no route's", async () => {
  const engine = new CallEngine({ users: [user('alice')] });
  await using world = await simulate({ handler: [engine, { onIncomingCall: () => reject(418) }], auth: engine.auth });
  expect(await statusOf(world.phone('alice', user('alice')).dial('tea'))).toBe(418);
});

test('without its auth option, the engine lets nobody by', async () => {
  const engine = new CallEngine({ users: [user('alice')], routes: [{ match: '*', action: 'echo' }] });
  await using world = await simulate({ handler: [engine, { onIncomingCall: () => accept() }] });
  expect(await statusOf(world.phone('alice').dial('echo'))).toBe(403);
});
