import { describe, expect, test } from 'vitest';
import { RawPeer, startWorld, timesOf } from './world.ts';

const srv = (name, priority, port = 5060, weight = 0) => ({ name, priority, port, weight });
const naptr = (order, service, replacement) => ({ order, preference: 0, flags: 's', service, replacement });

describe('the first hop (RFC 3263 §4.1, §4.2)', () => {
  const ADDRESS = { 'carrier.example': { addresses: ['192.0.2.10'] } };
  const TCP_SRV = { ...ADDRESS, '_sip._tcp.carrier.example': { srv: [srv('carrier.example', 1, 5070)] } };
  const BOTH_SRV = { ...TCP_SRV, '_sip._udp.carrier.example': { srv: [srv('carrier.example', 1, 5070)] } };
  const offers = [naptr(20, 'SIP+D2U', '_sip._udp.carrier.example'), naptr(10, 'SIP+D2T', '_sip._tcp.carrier.example')];
  const NAPTR = { ...BOTH_SRV, 'carrier.example': { addresses: ['192.0.2.10'], naptr: offers } };

  test.each([
    ['an address', 'sip:192.0.2.10', {}, 'udp 5060'],
    ['an address with a port and a transport', 'sip:192.0.2.10:5070;transport=tcp', {}, 'tcp 5070'],
    ['maddr, in place of the host', 'sip:carrier.example;maddr=192.0.2.10', NAPTR, 'udp 5060'],
    ['the first NAPTR record', 'sip:carrier.example', NAPTR, 'tcp 5070'],
    ["the URI's transport, in place of NAPTR", 'sip:carrier.example;transport=udp', NAPTR, 'udp 5070'],
    ["the URI's port, in place of NAPTR and SRV", 'sip:carrier.example:5060', NAPTR, 'udp 5060'],
    ['SRV for UDP, without NAPTR', 'sip:carrier.example', BOTH_SRV, 'udp 5070'],
    ['SRV for TCP, if that is all there is', 'sip:carrier.example', TCP_SRV, 'tcp 5070'],
    ['the A record, without SRV', 'sip:carrier.example', ADDRESS, 'udp 5060'],
  ])('is given by %s', async (_, uri, records, hop) => {
    await using world = await startWorld();
    const peers = [world.peer, await RawPeer.start(world, '192.0.2.10', { port: 5070, host: world.peer.runtime })];
    for (const [name, record] of Object.entries(records)) world.network.dns.set(name, record);
    void world.sendMessage(uri);
    await world.sleep(100);
    expect(peers.flatMap(({ received, port }) => received.map(({ transport }) => `${transport} ${port}`))).toEqual([
      hop,
    ]);
  });

  test('is over TCP if we do not listen on UDP', async () => {
    await using world = await startWorld({ listen: ['tcp:192.0.2.1:5060'] });
    void world.sendMessage();
    expect((await world.peer.next('MESSAGE')).transport).toBe('tcp');
  });

  test.each(['sip:unknown.example', 'sip:192.0.2.10;transport=sctp', 'sip:[2001:db8::7]', 'tel:+15550100'])(
    'cannot be found for %s, which has the outcome 503 at once',
    async (uri) => {
      await using world = await startWorld();
      expect([(await world.sendMessage(uri)).status, world.clock.now(), world.peer.received]).toEqual([503, 0, []]);
    },
  );

  test('weights share the load, and a port or an address skips SRV', async () => {
    await using world = await startWorld();
    const [heavy, light] = [world.peer, await RawPeer.start(world, '192.0.2.11')];
    world.network.dns.set('_sip._udp.carrier.example', {
      srv: [srv('192.0.2.10', 1, 5060, 90), srv('192.0.2.11', 1, 5060, 10)],
    });
    world.network.dns.set('carrier.example', { addresses: ['192.0.2.11'] });
    for (let i = 0; i < 200; i++) void world.sendMessage('sip:a@carrier.example', 'hi');
    await world.sleep(100);
    expect(heavy.received.length).toBeGreaterThan(165);
    expect(light.received.length).toBeGreaterThan(5);
    light.received.length = 0;
    void world.sendMessage('sip:a@carrier.example:5060', 'hi');
    await world.sleep(100);
    expect(light.received).toHaveLength(1);
  });
});

describe('the next hop (RFC 3263 §4.3)', () => {
  /** Sends a MESSAGE to a name with two servers, of which `world.peer` has the better priority. */
  async function sendToTwo(world) {
    const backup = await RawPeer.start(world, '192.0.2.11');
    world.network.dns.set('_sip._udp.carrier.example', { srv: [srv('192.0.2.11', 2), srv('192.0.2.10', 1)] });
    const outcome = world.sendMessage('sip:bob@carrier.example');
    return { backup, outcome, first: await world.peer.next('MESSAGE') };
  }

  test('gets the same request on a new branch after a 503', async () => {
    await using world = await startWorld();
    const { backup, outcome, first } = await sendToTwo(world);
    world.peer.respond(first, 503);
    const second = await backup.next('MESSAGE');
    backup.respond(second, 200);
    expect([(await outcome).status, second.callId, second.cseq]).toEqual([200, first.callId, first.cseq]);
    expect(second.via.params.get('branch')).not.toBe(first.via.params.get('branch'));
  });

  test('is tried after four seconds of silence, and the first is then left alone', async () => {
    await using world = await startWorld();
    const { backup, outcome, first } = await sendToTwo(world);
    expect((await outcome).status).toBe(408);
    expect(timesOf([first, backup.received[0]])).toEqual([0, 4000]);
    expect(timesOf(world.peer.received)).toEqual([0, 500, 1500, 3500]);
  });

  test('is not tried after any other failure', async () => {
    await using world = await startWorld();
    const { backup, outcome, first } = await sendToTwo(world);
    world.peer.respond(first, 500);
    await world.sleep(10_000);
    expect([(await outcome).status, backup.received]).toEqual([500, []]);
  });
});
