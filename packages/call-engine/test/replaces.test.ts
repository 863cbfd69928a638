import { accept, pass, reject } from '@tipring/session-core';
import { describe, expect, test } from 'vitest';
import { BACKUP, CARRIER, office, statusOf } from './office.ts';

const routes = [
  { match: '700', action: 'conference', pin: '4321' },
  { match: 'private', action: 'echo', from: ['alice', 'carrier'] },
  { match: 'echo', action: 'echo' },
];

/** A phone's call as a Replaces header names it, to the switch or to that phone. */
function replacesOf(phone, { call }, receiver = 'switch') {
  const { from, to } = phone.trace.findLast(
    ({ message }) => message.callId === call.sipCallId && message.status === 200,
  ).message;
  const tags = [to, from].map(({ params }) => params.get('tag'));
  const [toTag, fromTag] = receiver === 'switch' ? tags : tags.reverse();
  return `${call.sipCallId};to-tag=${toTag};from-tag=${fromTag}`;
}

const REFERRED_BY_ALICE = { 'Referred-By': '<sip:alice@192.0.2.1>' };

describe('an INVITE with Replaces', () => {
  test("from a user does not take a trunk's call, whatever its Referred-By says", async () => {
    await using pbx = await office({ routes });
    const [carrier, bob] = [pbx.farEnd(CARRIER), await pbx.desk('bob')];
    const old = await carrier.dial('private').answered();
    await old.hold();
    const headers = { Replaces: replacesOf(carrier, old), 'Referred-By': '<sip:+15550199@192.0.2.1>' };
    expect(await statusOf(bob.dial('x', { headers }))).toBe(403);
    await old.resume();
    expect(await old.say(600).hears()).toEqual([600]);
  });

  test.each([{}, REFERRED_BY_ALICE])('with %j does not take a seat in a conference with a PIN', async (more) => {
    await using pbx = await office({ routes });
    const [alice, bob] = [await pbx.desk('alice'), await pbx.desk('bob')];
    const old = await alice.dial('700').answered();
    await old.press('4321#');
    expect(await statusOf(bob.dial('x', { headers: { Replaces: replacesOf(alice, old), ...more } }))).toBe(403);
    expect(old.call.state).toBe('connected');
  });

  test.each([
    ['the same trunk', CARRIER, 'replaced'],
    ['another trunk', BACKUP, undefined],
  ])('from %s', async (_, trunk, end) => {
    await using pbx = await office({ routes, trunks: [{ ...CARRIER, allow: ['203.0.113.1', '203.0.113.9'] }, BACKUP] });
    const carrier = pbx.farEnd(CARRIER);
    const old = await carrier.dial('echo').answered();
    const [ours] = pbx.world.manager.calls;
    const sender = pbx.farEnd(trunk === CARRIER ? { allow: ['203.0.113.9'] } : trunk);
    const call = sender.dial('x', { headers: { Replaces: replacesOf(carrier, old) } });
    if (end) expect((await ours.ended).reason).toBe(end);
    else expect(await statusOf(call)).toBe(403);
  });

  test("from another of the user's phones takes the call", async () => {
    await using pbx = await office({ routes });
    const [desk, mobile] = [await pbx.desk('alice'), await pbx.desk('alice')];
    const old = await desk.dial('private').answered();
    const call = await mobile.dial('x', { headers: { Replaces: replacesOf(desk, old) } }).answered();
    expect(await call.say(600).hears()).toEqual([600]);
  });

  test.each([
    ['a trunk', 'echo', 200],
    ['a trunk', 'private', 403],
    ['a user', 'echo', 403],
  ])('from %s who claims to be referred to a held call to %s gets %i', async (who, number, status) => {
    await using pbx = await office({ routes });
    const [alice, sender] = [await pbx.desk('alice'), who === 'a user' ? await pbx.desk('bob') : pbx.farEnd(BACKUP)];
    const old = await alice.dial(number).answered();
    await old.hold();
    const call = sender.dial('x', { headers: { Replaces: replacesOf(alice, old), ...REFERRED_BY_ALICE } });
    await pbx.world.sleep(1000);
    expect(call.responses.at(-1)).toBe(status);
  });

  test.each([
    ['accept()', 200, accept()],
    ['pass()', 403, pass()],
    ['nothing', 403, undefined],
    ['reject(486)', 486, reject(486)],
    ['false', 500, false],
    ['a function', 500, reject],
  ])('from a stranger is for the handler to allow: %s gives %i', async (_, status, decision) => {
    const senders = [];
    await using pbx = await office({ routes });
    await pbx.world.manager.setHandler({
      onIncomingCall: () => accept(),
      onReplace: (_, { sender }) => senders.push(sender) && decision,
    });
    const [alice, bob] = [await pbx.desk('alice'), await pbx.desk('bob')];
    const old = await alice.dial('x').answered();
    const call = bob.dial('x', { headers: { Replaces: replacesOf(alice, old) } });
    await pbx.world.sleep(1000);
    expect([senders, call.responses.at(-1)]).toEqual([['stranger'], status]);
    expect(pbx.world.errors.splice(0)).toHaveLength(status === 500 ? 1 : 0);
  });
});

describe('a REFER with Replaces', () => {
  test('is not passed on to the phone whose call it names', async () => {
    await using pbx = await office({ routes });
    const [alice, bob, carol] = [await pbx.desk('alice'), await pbx.desk('bob'), await pbx.desk('carol')];
    const old = await alice.dial('private').answered();
    const [bobs] = await Promise.all([bob.dial('carol').answered(), carol.answer()]);
    const target = `sip:alice@192.0.2.1?Replaces=${encodeURIComponent(replacesOf(alice, old, 'phone'))}`;
    expect(await bobs.transfer(target)).toMatchObject({ transferred: false, status: 403 });
    expect(await old.say(600).hears()).toEqual([600]);
  });

  test('does not take the place of a callee who is neither a user nor a trunk', async () => {
    await using pbx = await office({ routes: [{ match: '800', action: 'forward', to: 'sip:shop@203.0.113.77' }] });
    const [alice, bob, carol] = [await pbx.desk('alice'), await pbx.desk('bob'), await pbx.desk('carol')];
    const shop = pbx.world.phone('shop', { address: '203.0.113.77' });
    const [, shops] = await Promise.all([alice.dial('800').answered(), shop.answer()]);
    const [bobs] = await Promise.all([bob.dial('carol').answered(), carol.answer()]);
    // The switch made this call, so the tags that it knows are the other way round.
    const target = `sip:x@192.0.2.1?Replaces=${encodeURIComponent(replacesOf(shop, shops, 'phone'))}`;
    expect(await bobs.transfer(target)).toMatchObject({ transferred: false, status: 403 });
    expect(shops.call.state).toBe('connected');
  });
});
