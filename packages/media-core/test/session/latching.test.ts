import { expect, test } from 'vitest';
import type { MediaOptions } from '../../src/index.ts';
import { digitsOf, type Phone, SERVER, simulate, type World } from './world.ts';

const NAT = '192.0.2.200';
const PROXY = '192.0.2.9';
const RECEIVER_REPORT = Buffer.from('80c9000100001234', 'hex');
const behindNat = { address: '10.0.0.5', nat: { publicAddress: NAT } };

async function strangerTo(world: World, phone: Phone, address = '192.0.2.66'): Promise<Phone> {
  const stranger = await world.phone({ address, port: 6000 });
  stranger.to = phone.to;
  return stranger;
}

test.each<[string | undefined, MediaOptions]>([
  [NAT, {}],
  [PROXY, { latchNetworks: ['192.0.2.192/26'] }],
  [PROXY, { latch: 'trusted' }],
  [undefined, { latch: 'trusted' }],
])('a phone behind a NAT is found, with signalling from %s and %j', async (signallingAddress, options) => {
  await using world = await simulate(options);
  const phone = await world.caller(behindNat, { signallingAddress });
  phone.session.play({ tone: 440 });
  await phone.hum(300, 600);
  expect(phone.level(440)).toBeGreaterThan(5000);
  expect(phone.session.mediaInfo()?.remote?.address).toBe(NAT);

  const moved = await world.phone({ ...behindNat, port: 4010 });
  moved.aimAt(phone.session.createAnswer(moved.sdp()));
  await Promise.all([phone.hum(300, 100), moved.hum(300, 400)]);
  expect([moved.level(440) > 5000, phone.level(440)]).toEqual([true, 0]);
});

test('RTCP finds a phone behind a NAT too', async () => {
  await using world = await simulate();
  const phone = await world.caller(behindNat, { signallingAddress: NAT });
  await phone.hum(300, 100);
  phone.sockets[1].send(RECEIVER_REPORT, { ...phone.to, port: phone.to.port + 1 });
  await world.sleep(4000);
  expect(phone.reports.map(({ type }) => type)).toContain('rr');
});

test.each([
  ['with a public address', {}, undefined],
  ['behind a NAT', behindNat, NAT],
])(
  'a stranger who speaks first, and knows the SSRC, gets nothing of a phone %s',
  async (_, options, signallingAddress) => {
    await using world = await simulate();
    const phone = await world.caller(options, { signallingAddress });
    const stranger = await strangerTo(world, phone);
    const digits = digitsOf(phone.session);
    phone.session.play({ tone: 440 });
    await stranger.hum(900, 100);
    await Promise.all([phone.hum(300, 500), stranger.hum(900, 500)]);
    await stranger.press('1');
    phone.session.createAnswer(phone.sdp());
    await stranger.hum(900, 3000);
    expect([stranger.packets, digits, phone.level(440) > 5000]).toEqual([[], [], true]);
  },
);

test('with latch "trusted", a stranger who got in while the phone was silent is put out by its first packet', async () => {
  await using world = await simulate({ latch: 'trusted' });
  const phone = await world.caller(behindNat, { signallingAddress: NAT });
  const stranger = await strangerTo(world, phone);
  phone.session.play({ tone: 440 });
  await Promise.all([stranger.hum(900, 2000), world.sleep(1000).then(() => phone.hum(300, 1000))]);
  expect([stranger.heard(1010).length, phone.level(440) > 5000]).toEqual([0, true]);
});

test('another port at the phone’s own address cannot take a running call', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  const neighbour = await strangerTo(world, phone, phone.address);
  neighbour.ssrc = 99;
  phone.session.echo();
  await phone.hum(300, 200);
  await neighbour.hum(900, 2000);
  expect([neighbour.packets, phone.packets.length]).toEqual([[], 10]);
});

test('a phone whose NAT gives it a new port mid-call is followed', async () => {
  await using world = await simulate();
  const phone = await world.caller(behindNat, { signallingAddress: NAT });
  phone.session.echo();
  await phone.hum(300, 6000);
  const rebound = await world.phone({ ...behindNat, port: 4010 });
  Object.assign(rebound, { to: phone.to, sequence: phone.sequence, timestamp: phone.timestamp });
  await rebound.hum(300, 400);
  expect(rebound.level(300)).toBeGreaterThan(7000);
});

test('with latch "any", a gateway may send from an address that nothing names', async () => {
  await using world = await simulate({ latch: 'any' });
  const phone = await world.caller();
  const gateway = await strangerTo(world, phone);
  phone.session.echo();
  await gateway.hum(300, 300);
  expect(gateway.level(300)).toBeGreaterThan(7000);
});

test('with latch "strict", a stranger gets nothing even while a phone behind a NAT is silent', async () => {
  await using world = await simulate({ latch: 'strict' });
  const phone = await world.caller(behindNat, { signallingAddress: NAT });
  const stranger = await strangerTo(world, phone);
  phone.session.play({ tone: 440 });
  await Promise.all([stranger.hum(900, 2000), world.sleep(1000).then(() => phone.hum(300, 1000))]);
  expect([stranger.packets, phone.level(440) > 5000]).toEqual([[], true]);
});

test.each([NAT, PROXY, undefined])(
  'a stranger who sends first gets no RTP or RTCP of a phone behind a NAT, with signalling from %s',
  async (signallingAddress) => {
    await using world = await simulate();
    const phone = await world.caller(behindNat, { signallingAddress });
    const stranger = await strangerTo(world, phone);
    phone.session.play({ tone: 440 });
    await stranger.hum(900, 500);
    stranger.sockets[1].send(RECEIVER_REPORT, { ...phone.to, port: phone.to.port + 1 });
    await stranger.hum(900, 7500);
    expect([stranger.packets, stranger.reports]).toEqual([[], []]);
    const { inbound } = await phone.session.stats();
    expect([inbound.packets, inbound.ignored]).toEqual([0, { address: stranger.address, packets: 400 }]);
  },
);

test('the final report names the address of a phone whose audio was ignored', async () => {
  await using world = await simulate();
  const phone = await world.caller(behindNat, { signallingAddress: PROXY });
  await phone.hum(300, 1000);
  expect((await phone.session.close())?.inbound.ignored).toEqual({ address: NAT, packets: 50 });
});

test('a stranger who sends first gets no video', async () => {
  await using world = await simulate();
  const [viewer, stranger] = [await world.phone(behindNat), await world.phone({ address: '192.0.2.66' })];
  const session = await world.session({ signallingAddress: PROXY });
  await session.openVideoPorts();
  const answer = session.createAnswer(viewer.sdp('m=video 4002 RTP/AVP 96', 'a=rtpmap:96 VP8/90000'), { video: true });
  stranger.to = { address: SERVER, port: Number(/m=video (\d+)/.exec(answer)?.[1]) };
  const destinations = new Set<string>();
  world.network.intercept = ({ from, to }) => void (from.address === SERVER && destinations.add(to.address));
  for (let count = 0; count < 100; count++) {
    stranger.send({ payloadType: 96 });
    stranger.sockets[1].send(RECEIVER_REPORT, { address: SERVER, port: stranger.to.port + 1 });
    await world.sleep(40);
  }
  expect([...destinations]).toEqual([behindNat.address]);
});

test('a party that the SDP no longer names gets neither RTP nor RTCP', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  const former = await strangerTo(world, phone, phone.address);
  phone.session.play({ tone: 440 });
  await former.hum(900, 200);
  const successor = await world.phone();
  successor.aimAt(phone.session.createAnswer(successor.sdp()));
  await world.sleep(1500);
  former.packets.length = former.reports.length = 0;
  former.sockets[1].send(RECEIVER_REPORT, { ...phone.to, port: phone.to.port + 1 });
  await former.hum(900, 8000);
  expect([former.packets, former.reports, successor.level(440) > 5000]).toEqual([[], [], true]);
});

test('a stranger whom a stored session had let in is put out when it is restored', async () => {
  await using before = await simulate({ latch: 'trusted' });
  const caller = await before.caller(behindNat, { signallingAddress: PROXY });
  await (await strangerTo(before, caller)).hum(900, 500);
  expect(caller.session.mediaInfo()?.remote?.address).toBe('192.0.2.66');

  await using world = await simulate();
  const session = await world.engine.restoreSession(JSON.parse(JSON.stringify(caller.session.snapshot())));
  const stranger = await strangerTo(world, caller);
  session.play({ tone: 440 });
  stranger.sockets[1].send(RECEIVER_REPORT, { ...caller.to, port: caller.to.port + 1 });
  await stranger.hum(900, 8000);
  expect([stranger.packets, stranger.reports, session.mediaInfo()?.remote?.address]).toEqual([[], [], '10.0.0.5']);
});

test('a phone whose signalling has moved to another NAT is followed there, also after a restore', async () => {
  await using world = await simulate();
  const phone = await world.caller(behindNat, { signallingAddress: NAT });
  await phone.hum(300, 200);
  const moved = await world.phone({ address: '10.9.0.5', nat: { publicAddress: '192.0.2.201' } });
  phone.session.setSignallingAddress('192.0.2.201');
  moved.aimAt(phone.session.createAnswer(moved.sdp()));
  phone.session.echo();
  await moved.hum(300, 400);
  expect(moved.level(300)).toBeGreaterThan(7000);

  const snapshot = phone.session.snapshot();
  await phone.session.suspend();
  const session = await world.engine.restoreSession(snapshot);
  const rebound = await world.phone({ address: '10.9.0.5', port: 4010 });
  rebound.aimAt(session.createAnswer(rebound.sdp()));
  await rebound.hum(300, 400);
  expect(rebound.level(300)).toBeGreaterThan(7000);
});
