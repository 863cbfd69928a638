import { accept, reject, SessionManager } from '@tipring/session-core';
import { simulate } from '@tipring/testing';
import { expect, test } from 'vitest';
import type { Route, Trunk } from '../src/index.ts';
import { BACKUP, CARRIER, invitesTo, office, statusOf, user } from './office.ts';

const out: Route = { match: '9*', strip: 1, action: 'forward', to: ['carrier', 'backup'] };

test('a route fails over after 503, and not after busy', async () => {
  await using pbx = await office({ routes: [out] });
  pbx.farEnd(CARRIER, { handler: { onIncomingCall: ({ target }) => reject(Number(target.user)) } });
  const [backup, alice] = [pbx.farEnd(BACKUP), await pbx.desk('alice')];
  expect(await statusOf(alice.dial('9486'))).toBe(486);
  await Promise.all([alice.dial('9503').answered(), backup.answer()]);
  expect(invitesTo(backup)).toEqual(['sip:503@203.0.113.2']);
});

test('a trunk that fails its probe is passed over until it is back', async () => {
  await using pbx = await office({ routes: [out] });
  const [backup, alice] = [pbx.farEnd(BACKUP), await pbx.desk('alice')];
  await pbx.world.sleep(40_000);
  expect(pbx.log).toContain('Trunk is down');
  const carrier = pbx.farEnd(CARRIER);
  await Promise.all([alice.dial('91').answered(), backup.answer()]);
  await pbx.world.sleep(40_000);
  await Promise.all([alice.dial('92').answered(), carrier.answer()]);
  expect([invitesTo(backup), invitesTo(carrier)]).toEqual([['sip:1@203.0.113.2'], ['sip:2@203.0.113.1']]);
});

test('when every trunk is down, they are tried all the same', async () => {
  await using pbx = await office({ routes: [out] });
  const alice = await pbx.desk('alice');
  await pbx.world.sleep(10_000);
  expect(pbx.log).toEqual(['Trunk is down', 'Trunk is down']);
  await Promise.all([pbx.farEnd(CARRIER).answer(), alice.dial('91').answered()]);
});

test('a trunk registers once its carrier is there, and calls go both ways by the account', async () => {
  const account = { username: '4711', password: 'of the account' };
  const trunks = [{ name: 'carrier', uri: 'sip:203.0.113.1', register: true, ...account }];
  const routes: Route[] = [
    { ...out, to: 'carrier' },
    { match: '*', from: ['carrier'], action: 'user', to: 'alice' },
  ];
  await using pbx = await office({ trunks, routes });
  const alice = await pbx.desk('alice');
  await pbx.world.sleep(35_000);
  expect(pbx.log).toEqual(['Trunk failed to register']);

  const seen: unknown[] = [];
  await using carrier = await SessionManager.start({
    sip: { listen: ['udp:203.0.113.1:5060'] },
    runtime: pbx.world.network.host('203.0.113.1'),
    auth: { secret: (name) => (name === account.username ? account.password : undefined) },
    registrar: true,
    handler: {
      onIncomingCall(call) {
        seen.push([call.authenticatedAs, call.target.user]);
        return accept();
      },
    },
  });
  await pbx.world.sleep(120_000);
  expect(pbx.log.at(-1)).toBe('Trunk is registered');
  await alice.dial('95550100').answered();
  expect(seen).toEqual([['4711', '5550100']]);
  await carrier.dial({ user: '4711' }, { from: { user: '+15550123' } });
  expect((await alice.answer()).call.from.uri.user).toBe('+15550123');
});

test.each<[string, Partial<Trunk>, string, string, string | undefined]>([
  ["the caller's own name", {}, 'bob', 'sip:bob@203.0.113.1', undefined],
  ['the account', { username: '4711' }, 'bob', 'sip:4711@203.0.113.1', undefined],
  ["the trunk's", { callerId: '+100', fromDomain: 'c.example' }, 'bob', 'sip:+100@c.example', undefined],
  ["the user's", { callerId: '+100' }, 'alice', 'sip:+101@203.0.113.1', undefined],
  ['asserted', { fromUser: '4711' }, 'alice', 'sip:4711@203.0.113.1', '<sip:+101@203.0.113.1>'],
])('the caller id is %s', async (_, more, name, from, asserted) => {
  const users = [user('alice', { callerId: '+101' }), user('bob')];
  await using pbx = await office({ users, trunks: [{ ...CARRIER, ...more }, BACKUP], routes: [out] });
  const carrier = pbx.farEnd(CARRIER);
  (await pbx.desk(name)).dial('91', { assertedIdentity: 'sip:+1911@192.0.2.1' });
  const { call } = await carrier.nextCall();
  expect([String(call.from.uri), call.headers.get('p-asserted-identity')]).toEqual([from, asserted]);
});

test("a withheld number is told to the carrier alone, and a route's caller id comes first", async () => {
  await using pbx = await office({
    users: [user('alice', { callerId: '+101' })],
    routes: [{ ...out, callerId: '+102' }],
  });
  const carrier = pbx.farEnd(CARRIER);
  (await pbx.desk('alice')).dial('91', { from: 'sip:anonymous@anonymous.invalid' });
  const { from, headers } = (await carrier.nextCall()).call;
  expect(String(from.uri)).toBe('sip:anonymous@anonymous.invalid');
  expect([headers.get('privacy'), headers.get('p-asserted-identity')]).toEqual(['id', '<sip:+102@203.0.113.1>']);
});

test("calls leave by the trunk's proxy, with its codecs, also when a route gives its URI", async () => {
  const trunks: Trunk[] = [{ name: 'c', uri: 'sip:c.example', outboundProxy: 'sip:203.0.113.1', codecs: ['PCMA'] }];
  await using pbx = await office({ trunks, routes: [{ ...out, to: 'sip:{number}@c.example:5060' }] });
  const proxy = pbx.farEnd(CARRIER);
  (await pbx.desk('alice')).dial('91');
  const { call } = await proxy.answer();
  expect([String(call.target), call.mediaInfo()?.codec]).toEqual(['sip:1@c.example:5060', 'PCMA']);
});

test('an engine that is given to another manager watches its trunks anew', async () => {
  await using pbx = await office({ routes: [out] });
  const { engine } = pbx;
  await pbx.world.manager.stop();
  await using world = await simulate({ handler: engine, auth: engine.auth });
  world.phone('carrier', { address: CARRIER.allow[0] });
  await world.sleep(40_000);
  expect(engine.trunks.map(({ isUp }) => isUp)).toEqual([true, false]);
});
