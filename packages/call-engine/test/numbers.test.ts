import { forward } from '@tipring/session-core';
import { expect, test } from 'vitest';
import { CallEngine, type Route } from '../src/index.ts';
import { CARRIER, invitesTo, office, statusOf, user } from './office.ts';

const OUT: Route = { match: '*', action: 'forward', to: 'carrier' };
const routes: Route[] = [
  { match: ['1900*', '1976???????', '15550199'], action: 'reject', status: 403 },
  { match: 'bob', action: 'user' },
  OUT,
];
const sipUri = (number: string): string => `sip:${encodeURIComponent(number)}@192.0.2.1`;

const BARRED = [
  '1-900-555-0100,1',
  '1-900-555-0100p1',
  '1-900-555-0100W1#',
  '1-976-555-0100,,1',
  '15550199p1',
  '1-900-555-0100;ext=1',
  '1 900 555 0100;isub=a1',
  '1555-0199;postd=pp22',
  '1/900/5550100',
  '1%2D9%30%305550100',
  '１９００５５５０１００',
  '١٩٠٠٥٥٥٠١٠٠',
  '1९००5550100',
  '1\u200b900\u00ad555\u20110100',
  '\u202a1\u00a0900\t5550100\u202c',
  'tel:1-900-555-0100;phone-context=example.com',
];

test.each(BARRED)('%j is barred, whether it is dialled or looked up', async (number) => {
  await using pbx = await office({ routes });
  const carrier = pbx.farEnd(CARRIER);
  expect(pbx.engine.targetsFor(number)).toBe(403);
  expect(await statusOf((await pbx.desk('alice')).dial(sipUri(number)))).toBe(403);
  expect(invitesTo(carrier)).toEqual([]);
});

test('the carrier is sent the number that was matched, and nothing that follows a pause', () => {
  const engine = new CallEngine({ users: [user('bob')], trunks: [CARRIER], routes });
  const numbers = ['1 (555) 010-0,12#', '１555‑0100;ext=7', 'TEL:1-555-0100', '1,9005550100', 'help-desk2'];
  expect(numbers.map((number) => engine.targetsFor(number))).toMatchObject(
    ['15550100', '15550100', '15550100', '1', 'help-desk2'].map((sent) => ({
      targets: [{ uri: `sip:${sent}@203.0.113.1` }],
    })),
  );
});

test.each([
  '1_900_555_0100',
  '1x9005550100',
  '1-Z00-555-0100',
  '1+9005550100',
  'p19005550100',
  ',19005550100',
  '1%252D900',
])('%j, which a carrier might read as a barred number, is not sent on', (number) => {
  for (const way of [OUT, { ...OUT, to: 'sip:{number}@203.0.113.9' }])
    expect(new CallEngine({ trunks: [CARRIER], routes: [routes[0], way] }).targetsFor(number)).toBe(484);
});

test.each([sipUri('1-900-555-0100,1'), 'sip:1-900-555-0100p1;isub=2@192.0.2.1;user=phone'])(
  'a redirect or a transfer to %s is barred',
  async (uri) => {
    await using pbx = await office({ routes: [{ match: 'carol', action: 'user' }, ...routes] });
    const [carrier, alice, bob] = [pbx.farEnd(CARRIER), await pbx.desk('alice'), await pbx.desk('bob')];
    await pbx.desk('carol', { handler: { onIncomingCall: () => forward(uri, { mode: 'redirect' }) } });
    expect(await statusOf(alice.dial('carol'))).toBe(403);
    const [, bobs] = await Promise.all([alice.dial('bob').answered(), bob.answer()]);
    expect((await bobs.transfer(uri)).status).toBe(403);
    expect(invitesTo(carrier)).toEqual([]);
  },
);

test('a tel: URI in a decision is looked up in the routes, as a number is', async () => {
  await using pbx = await office({ routes });
  await Promise.all([(await pbx.desk('alice')).dial('bob').answered(), (await pbx.desk('bob')).answer()]);
  const [call] = pbx.world.manager.calls;
  for (const target of ['tel:1-900-555-0100', { uri: 'tel:1-900-555-0100' }])
    expect(pbx.engine.fit(call, forward(target))).toMatchObject({ action: 'reject', status: 403 });
  expect(pbx.engine.fit(call, forward('tel:1-555-0100'))).toMatchObject({
    targets: [{ uri: 'sip:15550100@203.0.113.1' }],
  });
});

const engineWith = (...routes: Route[]) =>
  new CallEngine({ users: [user('alice'), user('bob')], trunks: [CARRIER], routes });

test.each([
  ['9*', '9900*'],
  ['*', '112'],
  ['9?*', '9900???????'],
  ['9??????????', '9900*'],
])('a route for %s above a bar on %s is refused, since the bar would not hold', (open, barred) => {
  const [way, bar] = [{ ...OUT, match: open }, { match: barred, action: 'reject' } as const];
  expect(() => engineWith(way, bar)).toThrow(`routes[1].match: the earlier route for "${open}" takes the calls`);
  expect(() => engineWith({ ...way, from: ['alice', 'bob'] }, { ...bar, from: ['bob'] })).toThrow('routes[1].match');
  expect(() => engineWith(bar, way)).not.toThrow();
  expect(() => engineWith({ ...way, from: ['alice'] }, bar)).not.toThrow();
});

test.each([
  ['9??????????', '9*'],
  ['9900555*', '9900*'],
  ['???', '00*'],
])('a route for %s may stand above a bar on %s, which takes the rest', (open, barred) => {
  expect(() => engineWith({ ...OUT, match: open }, { match: barred, action: 'reject' })).not.toThrow();
});

test('numbers that a route keeps for one user are not let out by a wider route that does the same', () => {
  const kept: Route = { ...OUT, match: '00*', from: ['alice'] };
  const engine = engineWith(kept, { ...OUT, match: '0*' });
  expect(engine.targetsFor('0044', { as: 'bob' })).toBe(403);
  for (const [number, as] of [
    ['0044', 'alice'],
    ['030', 'bob'],
  ])
    expect(engine.targetsFor(number, { as })).toHaveProperty('targets');
  // Here the first route has another purpose.
  for (const first of [
    { ...kept, callerId: '1' },
    { ...kept, match: '*' },
    { ...kept, from: ['carrier'] },
  ])
    expect(engineWith(first, { ...OUT, match: '0*' }).targetsFor('0044', { as: 'bob' })).toHaveProperty('targets');
});
