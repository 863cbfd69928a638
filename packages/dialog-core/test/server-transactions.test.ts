import { describe, expect, test } from 'vitest';
import { agreeableUser, RawPeer, sdp, startWorld, timesOf, US } from './world.ts';

/** From T1, doubling up to T2, for 64 T1. */
const RETRANSMISSIONS = [0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500];

const statusesAt = (peer) => peer.received.map(({ status }) => status);

function ackFailure(peer, invite, failure) {
  const [Via, To] = [invite.headers.get('via'), failure.headers.get('to')];
  peer.request('ACK', US, { Via, To, 'Call-ID': invite.callId });
}

describe('the INVITE server transaction (RFC 3261 figure 7, RFC 6026 figure 4)', () => {
  test('Proceeding: 100 goes after 200 ms without a response', async () => {
    await using world = await startWorld();
    world.peer.invite();
    expect((await world.peer.next(100)).time).toBe(202);
  });

  test.each([180, 486])('Proceeding: no 100 follows a %i that was given at once', async (status) => {
    await using world = await startWorld({ onRequest: (request) => request.respond(status) });
    world.peer.invite();
    await world.sleep(400);
    expect(statusesAt(world.peer)).toEqual([status]);
  });

  test('Proceeding: a copy of the INVITE gets the latest provisional response, and is not passed up', async () => {
    await using world = await startWorld();
    const { sent, request } = await world.receive('INVITE');
    request.respond(180);
    request.respond(183, { sdp: sdp(), reason: 'Très bientôt' });
    world.peer.send(sent.toBuffer());
    await world.sleep(1000);
    expect([statusesAt(world.peer), world.requests.length]).toEqual([[180, 183, 183], 1]);
    expect(world.peer.received[2].toBuffer()).toEqual(world.peer.received[1].toBuffer());
  });

  test('Completed: Timer G repeats the failure until Timer H', async () => {
    await using world = await startWorld();
    (await world.receive('INVITE')).request.respond(486);
    await world.sleep(31_990);
    expect(world.agent.usage.transactions).toBe(1);
    await world.sleep(20);
    expect([timesOf(world.peer.received), world.agent.usage.transactions]).toEqual([RETRANSMISSIONS, 0]);
  });

  test('Confirmed: the ACK stops Timer G, and copies are absorbed until Timer I', async () => {
    await using world = await startWorld();
    const { sent, request } = await world.receive('INVITE');
    request.respond(486);
    ackFailure(world.peer, sent, await world.peer.next(486));
    await world.sleep(4990);
    world.peer.send(sent.toBuffer());
    await world.sleep(5);
    expect([statusesAt(world.peer), world.requests.length, world.agent.usage.transactions]).toEqual([[486], 1, 1]);
    await world.sleep(10);
    expect(world.agent.usage.transactions).toBe(0);
  });

  test('over TCP there is no Timer G, and Timer I is zero', async () => {
    await using world = await startWorld();
    await world.peer.connect();
    const { sent, request } = await world.receive('INVITE');
    request.respond(486);
    await world.sleep(10_000);
    ackFailure(world.peer, sent, await world.peer.next(486));
    await world.sleep(5);
    expect([statusesAt(world.peer), world.agent.usage.transactions]).toEqual([[486], 0]);
  });

  test('Accepted: copies of the INVITE are absorbed until Timer L', async () => {
    await using world = await startWorld();
    const { sent, request } = await world.receive('INVITE');
    request.respond(200);
    await world.sleep(31_990);
    world.peer.send(sent.toBuffer());
    await world.sleep(5);
    expect([statusesAt(world.peer), world.requests.length, world.agent.usage.transactions]).toEqual([[200], 1, 1]);
    await world.sleep(10);
    expect(world.agent.usage.transactions).toBe(0);
  });

  test.each(['udp', 'tcp'])(
    'on %s a session repeats its 2xx, and hangs up if no ACK comes (§13.3.1.4)',
    async (transport) => {
      await using world = await startWorld();
      if (transport === 'tcp') await world.peer.connect();
      const user = agreeableUser();
      world.agent.receiveInvite((await world.receive('INVITE', {}, sdp())).request, user).accept({ sdp: sdp() });
      const bye = await world.peer.next('BYE');
      expect(timesOf([...world.peer.all(200), bye])).toEqual([...RETRANSMISSIONS, 32_000]);
      expect(user.events).toEqual(['unacknowledged']);
    },
  );

  test('a CANCEL gets 200 and the INVITE 487, both with one To tag (§9.2)', async () => {
    await using world = await startWorld();
    world.peer.cancel((await world.receive('INVITE')).sent);
    const [ok, terminated] = [await world.peer.next(200, 'CANCEL'), await world.peer.next(487, 'INVITE')];
    expect(ok.to.params.get('tag')).toMatch(/\w/);
    expect(ok.headers.get('to')).toBe(terminated.headers.get('to'));
  });

  test('an INVITE that comes again by another way gets 482 (§8.2.2.2)', async () => {
    await using world = await startWorld();
    for (const _ of [1, 2]) await world.receive('INVITE', { 'Call-ID': 'forked' });
    await world.sleep(10);
    expect([statusesAt(world.peer), world.requests.length]).toEqual([[482], 1]);
  });
});

describe('the non-INVITE server transaction (RFC 3261 figure 8)', () => {
  test('Trying: copies are absorbed, and a request that is never answered is forgotten (RFC 4320 §4.2)', async () => {
    await using world = await startWorld();
    world.peer.send((await world.receive('MESSAGE')).sent.toBuffer());
    await world.sleep(32_010);
    expect([world.peer.received, world.requests.length, world.agent.usage.transactions]).toEqual([[], 1, 0]);
  });

  test('Proceeding: a copy gets the provisional response', async () => {
    await using world = await startWorld();
    const { sent, request } = await world.receive('MESSAGE');
    request.respond(100);
    world.peer.send(sent.toBuffer());
    await world.sleep(10);
    expect(statusesAt(world.peer)).toEqual([100, 100]);
  });

  test.each([
    ['no body', {}],
    ['a binary body', { bodies: [{ type: 'application/isup', content: Buffer.of(0, 0xff, 0xfe, 13, 10, 13, 10) }] }],
  ])('Completed: a copy gets the very bytes of a final response with %s, until Timer J', async (_, content) => {
    await using world = await startWorld();
    const { sent, request } = await world.receive('MESSAGE');
    request.respond(200, content);
    request.respond(500);
    for (const waitMs of [31_990, 20]) {
      await world.sleep(waitMs);
      world.peer.send(sent.toBuffer());
    }
    await world.sleep(10);
    expect([statusesAt(world.peer), world.requests.length]).toEqual([[200, 200], 2]);
    expect(world.peer.received[1].toBuffer()).toEqual(world.peer.received[0].toBuffer());
  });

  test('Completed: over TCP, Timer J is zero', async () => {
    await using world = await startWorld();
    await world.peer.connect();
    (await world.receive('MESSAGE')).request.respond(200);
    expect(world.agent.usage.transactions).toBe(0);
  });
});

test('requests of RFC 2543, which have no branch, are told apart by Call-ID and CSeq (RFC 3261 §17.2.3)', async () => {
  await using world = await startWorld();
  for (const [callId, cseq] of ['a1', 'a1', 'a2', 'b2'])
    await world.receive('MESSAGE', { Via: 'SIP/2.0/UDP 192.0.2.10', 'Call-ID': callId, CSeq: `${cseq} MESSAGE` });
  expect(world.requests.map(({ message }) => message.callId + message.cseq.number)).toEqual(['a1', 'a2', 'b2']);
});

test('a response goes to the port in the Via, unless it asks for rport', async () => {
  await using world = await startWorld();
  const { peer } = world;
  const other = await RawPeer.start(world, '192.0.2.10', { port: 5070, host: peer.runtime });
  peer.request('OPTIONS', 'sip:192.0.2.1', { Via: 'SIP/2.0/UDP 192.0.2.10:5070;branch=z9hG4bK-1' }, sdp());
  peer.request('OPTIONS', 'sip:192.0.2.1', { Via: 'SIP/2.0/UDP 192.0.2.10:5070;rport;branch=z9hG4bK-2' });
  expect((await other.next(200)).via.params.get('branch')).toBe('z9hG4bK-1');
  expect(Object.fromEntries((await peer.next(200)).via.params)).toEqual({
    branch: 'z9hG4bK-2',
    received: '192.0.2.10',
    rport: '5060',
  });
});
