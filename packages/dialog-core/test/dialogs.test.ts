import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Uri } from '@tipring/sip-core';
import { describe, expect, test } from 'vitest';
import { agreeableUser, BOB, RawPeer, sdp, startWorld } from './world.ts';

const lineAndRoutes = (request) => [`${request.uri}`, request.headers.list('route')];

/** The peer calls, and the agent answers. */
async function answerCall(world, headers = {}) {
  const user = agreeableUser();
  const session = world.agent.receiveInvite((await world.receive('INVITE', headers, sdp())).request, user);
  session.accept({ sdp: sdp() });
  const ok = await world.peer.next(200, 'INVITE');
  const dialog = world.peer.dialog(ok);
  dialog.ack(ok);
  await world.sleep(5);
  return { session, ok, dialog, events: user.events };
}

/** The agent calls, and the peer answers. */
async function placeCall(world, headers = {}) {
  const call = await world.invite();
  world.peer.respond(call.invite, 200, headers, sdp());
  await world.sleep(5);
  return call;
}

describe('the route set', () => {
  const [near, far] = ['<sip:192.0.2.20;lr>', '<sip:192.0.2.30;lr;state=7>'];

  test("of a callee is the INVITE's Record-Route in order, which the 2xx repeats (RFC 3261 §12.1.1)", async () => {
    await using world = await startWorld();
    const proxy = await RawPeer.start(world, '192.0.2.20');
    const { session, ok } = await answerCall(world, { 'Record-Route': [near, far] });
    expect(ok.headers.list('record-route')).toEqual([near, far]);
    session.end();
    expect(lineAndRoutes(await proxy.next('BYE'))).toEqual(['sip:raw@192.0.2.10:5060', [near, far]]);
  });

  test("of a caller is the 2xx's Record-Route in reverse, whatever the 180 had (§12.1.2, §13.2.2.4)", async () => {
    await using world = await startWorld();
    const proxy = await RawPeer.start(world, '192.0.2.20');
    const { invite, session } = await world.invite();
    world.peer.respond(invite, 180, { 'Record-Route': far });
    world.peer.respond(invite, 200, { 'Record-Route': `${far}, ${near}`, Contact: '<sip:desk@192.0.2.40>' }, sdp());
    expect(lineAndRoutes(await proxy.next('ACK'))).toEqual(['sip:desk@192.0.2.40', [near, far]]);
    session.end();
    expect(lineAndRoutes(await proxy.next('BYE'))).toEqual(['sip:desk@192.0.2.40', [near, far]]);
  });

  test('puts a strict router in the request line, and the remote target last (§12.2.1.1)', async () => {
    await using world = await startWorld();
    const proxy = await RawPeer.start(world, '192.0.2.20');
    (await answerCall(world, { 'Record-Route': ['<sip:192.0.2.20>', far] })).session.end();
    expect(lineAndRoutes(await proxy.next('BYE'))).toEqual(['sip:192.0.2.20', [far, '<sip:raw@192.0.2.10:5060>']]);
  });

  test('stays as it is when a re-INVITE changes the remote target (§12.2.2)', async () => {
    await using world = await startWorld();
    const proxy = await RawPeer.start(world, '192.0.2.20');
    const { session, dialog } = await answerCall(world, { 'Record-Route': near });
    dialog.request('INVITE', { Contact: '<sip:moved@192.0.2.40>', 'Record-Route': far }, sdp());
    dialog.ack(await world.peer.next(200, 'INVITE'));
    await world.sleep(5);
    session.end();
    expect(lineAndRoutes(await proxy.next('BYE'))).toEqual(['sip:moved@192.0.2.40', [near]]);
  });
});

describe('a request within a dialog', () => {
  test("has the dialog's tags and Call-ID, and the next CSeq, while the ACK has the INVITE's (§12.2.1.1)", async () => {
    await using world = await startWorld();
    const { session, invite } = await placeCall(world);
    void session.send('INFO', {});
    session.end();
    await world.sleep(5);
    const later = world.peer.received.slice(1);
    expect(later.map(({ headers }) => headers.get('cseq'))).toEqual(['1 ACK', '2 INFO', '3 BYE']);
    for (const { callId, from, to } of later)
      expect([callId, from.params, to.params.get('tag')]).toEqual([invite.callId, invite.from.params, 'raw']);
  });

  test('does not overtake an ACK whose next hop is being looked up', async () => {
    const delays = [300, 0];
    const addresses = () => world.sleep(delays.shift()).then(() => ['192.0.2.10']);
    await using world = await startWorld({ resolver: { addresses } });
    (await placeCall(world, { Contact: '<sip:bob@phone.example:5060>' })).session.end();
    await world.sleep(400);
    expect(world.peer.received.map(({ method }) => method)).toEqual(['INVITE', 'ACK', 'BYE']);
  });

  test('that cannot be written has the outcome 500, and the dialog goes on', async () => {
    await using world = await startWorld();
    const { session, events } = await placeCall(world);
    const outcome = await session.send('INFO', { headers: [['Subject', 'two\r\nlines']] });
    expect([outcome.status, outcome.error.code, events]).toEqual([500, 'INVALID_HEADER', ['confirmed']]);
  });

  test('gets 500 if its CSeq is lower than the last, and a gap is accepted (§12.2.2)', async () => {
    await using world = await startWorld();
    const { dialog } = await answerCall(world);
    for (const cseq of [9, 8]) dialog.request('INFO', {}, '', cseq);
    await world.sleep(5);
    const answers = world.peer.received.slice(-2).map(({ cseq, status }) => `${cseq.number}: ${status}`);
    expect(answers).toEqual(['9: 200', '8: 500']);
  });

  test.each(['From', 'To', 'Call-ID'])('gets 481 if its %s is of no dialog (§12.2.2)', async (name) => {
    await using world = await startWorld();
    const { dialog, ok, events } = await answerCall(world);
    dialog.request('BYE', { [name]: `${ok.headers.get(name)}x` });
    await world.peer.next(481, 'BYE');
    expect(events).toEqual(['confirmed']);
  });

  test('gets 481 after the BYE, whose own copies still get 200 (§15.1.2)', async () => {
    await using world = await startWorld();
    const { dialog, events } = await answerCall(world);
    world.peer.send(dialog.request('BYE').toBuffer());
    dialog.request('INFO');
    await world.sleep(5);
    expect(world.peer.received.slice(-3).map(({ status }) => status)).toEqual([200, 200, 481]);
    expect([events, world.agent.usage.dialogs]).toEqual([['confirmed', 'bye'], 0]);
  });
});

describe('an INVITE that is forked (RFC 3261 §13.2.2.4)', () => {
  test('has an early dialog for each To tag, and keeps only the one that answers', async () => {
    await using world = await startWorld();
    const { invite, session } = await world.invite();
    for (const tag of ['desk', 'mobile']) world.peer.respond(invite, 180, {}, '', tag);
    await world.sleep(5);
    expect(world.agent.usage.dialogs).toBe(2);
    world.peer.respond(invite, 200, {}, sdp(), 'desk');
    await world.sleep(5);
    expect([world.agent.usage.dialogs, session.dialog.state.remoteTag]).toEqual([1, 'desk']);
  });

  test("hangs up on a second 2xx even after the call, with the INVITE's credentials in the ACK", async () => {
    await using world = await startWorld();
    const { peer } = world;
    const first = await world.invite(BOB, { credentials: { username: 'alice', password: 'secret' } });
    peer.respond(first.invite, 407, { 'Proxy-Authenticate': 'Digest realm="proxy", nonce="n"' });
    const invite = await peer.next('INVITE');
    peer.respond(invite, 200, {}, sdp(), 'desk');
    await world.sleep(5);
    first.session.end();
    peer.respond(await peer.next('BYE'), 200);
    await world.sleep(10_000);
    peer.respond(invite, 200, { Contact: '<sip:mobile@192.0.2.10>' }, sdp(), 'mobile');
    const bye = await peer.next('BYE');
    const ack = peer.all('ACK').at(-1);
    for (const { uri, headers, to } of [ack, bye])
      expect([uri.user, headers.get('from'), to.params.get('tag')]).toEqual([
        'mobile',
        invite.headers.get('from'),
        'mobile',
      ]);
    expect([ack.cseq.number, bye.cseq.number]).toEqual([2, 3]);
    expect(ack.headers.get('proxy-authorization')).toBe(invite.headers.get('proxy-authorization'));
  });
});

describe('what is kept in memory', () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');

  /** A call that the agent places, with weak references to its options and to every message that the agent sends. */
  async function watchedCall() {
    const watched = [];
    const watch = (name, object) => watched.push([name, new WeakRef(object)]) && object;
    const world = await startWorld({
      onMessage: (direction, message) => direction === 'out' && watch(message.method ?? message.status, message),
    });
    const destination = world.agent.destinationOf(Uri.from(BOB));
    world.agent.invite(destination, watch('options', { offer: () => sdp() }), watch('user', agreeableUser()));
    const invite = await world.peer.next('INVITE');
    world.peer.respond(invite, 200, {}, sdp());
    const survivors = async () => {
      await world.sleep(10);
      collectGarbage();
      return watched.filter(([, reference]) => reference.deref()).map(([name]) => name);
    };
    return Object.assign(world, { dialog: world.peer.dialog(invite), survivors });
  }

  test('a confirmed session keeps nothing of its set-up, and finished transactions nothing of the session', async () => {
    await using world = await watchedCall();
    expect(await world.survivors()).toEqual(['user']);
    world.dialog.request('BYE');
    expect([await world.survivors(), world.agent.usage.transactions]).toEqual([[], 2]);
  });
});
