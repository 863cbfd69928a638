import { describe, expect, test } from 'vitest';
import { BOB, sdp, startWorld, timesOf } from './world.ts';

const OVER_TCP = `${BOB};transport=tcp`;

describe('the INVITE client transaction (RFC 3261 figure 5, RFC 6026 figure 5)', () => {
  test('Calling: Timer A doubles from T1 without a limit, and Timer B gives up after 64 T1', async () => {
    await using world = await startWorld();
    const { events } = await world.invite();
    await world.sleep(31_990);
    expect(events).toEqual([]);
    await world.sleep(20);
    expect(events).toEqual(['failure 408']);
    expect(timesOf(world.peer.received)).toEqual([0, 500, 1500, 3500, 7500, 15_500, 31_500]);
    expect(new Set(world.peer.received.map(String)).size).toBe(1);
    expect(world.agent.usage.transactions).toBe(0);
  });

  test('Calling: over TCP there is no Timer A, but Timer B runs', async () => {
    await using world = await startWorld();
    const { events } = await world.invite(OVER_TCP);
    await world.sleep(32_010);
    expect([world.peer.received.length, events]).toEqual([1, ['failure 408']]);
  });

  test('Calling: a transport error ends it at once', async () => {
    await using world = await startWorld();
    const { events } = await world.invite(OVER_TCP);
    world.peer.connections[0].close();
    await world.sleep(10);
    expect([events, world.agent.usage.transactions]).toEqual([['failure 503'], 0]);
  });

  test('Proceeding: both timers stop, and each provisional response is passed up', async () => {
    await using world = await startWorld();
    const { invite, events } = await world.invite();
    for (const status of [100, 180, 183]) world.peer.respond(invite, status);
    await world.sleep(100_000);
    expect([world.peer.received.length, events]).toEqual([1, [180, 183]]);
  });

  test('Completed: each copy of a failure gets the same ACK, on the branch of the INVITE, until Timer D', async () => {
    await using world = await startWorld();
    const { invite, events } = await world.invite();
    for (const waitMs of [1000, 30_990, 20, 10]) {
      world.peer.respond(invite, 486);
      await world.sleep(waitMs);
    }
    const acks = world.peer.all('ACK');
    expect([timesOf(acks), events]).toEqual([[0, 1000, 31_990], ['failure 486']]);
    expect(new Set(acks.map(String)).size).toBe(1);
    expect([acks[0].via, acks[0].cseq.number, acks[0].to.params.get('tag')]).toEqual([invite.via, 1, 'raw']);
  });

  test('Completed: over TCP, Timer D is zero', async () => {
    await using world = await startWorld();
    const { invite } = await world.invite(OVER_TCP);
    world.peer.respond(invite, 486);
    await world.peer.next('ACK');
    expect(world.agent.usage.transactions).toBe(0);
  });

  test.each([BOB, OVER_TCP])('Accepted, for %s: each copy of the 2xx gets the same ACK until Timer M', async (uri) => {
    await using world = await startWorld();
    const { invite, events } = await world.invite(uri);
    for (const waitMs of [1000, 30_990, 20, 10]) {
      world.peer.respond(invite, 200, { Contact: `<${uri}>` }, sdp());
      await world.sleep(waitMs);
    }
    const acks = world.peer.all('ACK');
    expect([timesOf(acks), events]).toEqual([[0, 1000, 31_990], ['confirmed']]);
    expect(new Set(acks.map(String)).size).toBe(1);
    expect(acks[0].via.params.get('branch')).not.toBe(invite.via.params.get('branch'));
  });

  test('Accepted: a failure or a provisional response is dropped', async () => {
    await using world = await startWorld();
    const { invite, events } = await world.invite();
    for (const status of [200, 180, 486]) world.peer.respond(invite, status, {}, sdp());
    await world.sleep(100);
    expect([world.peer.all('ACK').length, events]).toEqual([1, ['confirmed']]);
  });

  test('a CANCEL waits for a provisional response, and the INVITE is given up 64 T1 after it (§9.1)', async () => {
    await using world = await startWorld();
    const { invite, session } = await world.invite();
    session.end();
    await world.sleep(1000);
    expect(world.peer.all('CANCEL')).toEqual([]);
    world.peer.respond(invite, 100);
    const cancel = await world.peer.next('CANCEL');
    expect([cancel.via, `${cancel.uri}`, cancel.cseq.number]).toEqual([invite.via, BOB, invite.cseq.number]);
    world.peer.respond(cancel, 200);
    await world.sleep(31_900);
    expect(world.agent.usage.transactions).toBe(1);
    await world.sleep(200);
    expect(world.agent.usage).toEqual({ transactions: 0, dialogs: 0, requests: 0 });
  });
});

describe('the non-INVITE client transaction (RFC 3261 figure 6)', () => {
  test('Trying: Timer E doubles from T1 up to T2, and Timer F gives up after 64 T1', async () => {
    await using world = await startWorld();
    expect([(await world.sendMessage()).status, world.clock.now()]).toEqual([408, 32_000]);
    const atT2 = [11_500, 15_500, 19_500, 23_500, 27_500, 31_500];
    expect(timesOf(world.peer.received)).toEqual([0, 500, 1500, 3500, 7500, ...atT2]);
  });

  test('Trying: over TCP there is no Timer E', async () => {
    await using world = await startWorld();
    expect([(await world.sendMessage(OVER_TCP)).status, world.peer.received.length]).toEqual([408, 1]);
  });

  test('Proceeding: Timer E is reset to T2 when it next fires, and Timer F runs on', async () => {
    await using world = await startWorld();
    const outcome = world.sendMessage();
    world.peer.respond(await world.peer.next('MESSAGE'), 100);
    expect([(await outcome).status, world.clock.now()]).toEqual([408, 32_000]);
    expect(timesOf(world.peer.received)).toEqual([0, 500, 4500, 8500, 12_500, 16_500, 20_500, 24_500, 28_500]);
  });

  test('the first final response is the outcome, and nothing more is sent', async () => {
    await using world = await startWorld();
    const outcome = world.sendMessage();
    const message = await world.peer.next('MESSAGE');
    for (const status of [404, 200]) world.peer.respond(message, status);
    await world.sleep(40_000);
    expect([(await outcome).status, world.peer.received.length]).toEqual([404, 1]);
  });
});

test.each([
  ['another branch', { Via: 'SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK-other' }],
  ['another method in CSeq', { CSeq: '1 OPTIONS' }],
])('a response with %s matches no transaction (RFC 3261 §17.1.3)', async (_, headers) => {
  await using world = await startWorld();
  const outcome = world.sendMessage();
  world.peer.respond(await world.peer.next('MESSAGE'), 200, headers);
  expect((await outcome).status).toBe(408);
});
