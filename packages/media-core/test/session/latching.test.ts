import { expect, test } from 'vitest';
import { digitsOf, type Phone, simulate, type World } from './world.ts';

const NAT = '192.0.2.200';
const behindNat = { address: '10.0.0.5', nat: { publicAddress: NAT } };

async function strangerTo(world: World, phone: Phone, address = '192.0.2.66'): Promise<Phone> {
  const stranger = await world.phone({ address, port: 6000 });
  stranger.to = phone.to;
  return stranger;
}

test.each([NAT, '192.0.2.9', undefined])(
  'a phone behind a NAT is found, with signalling from %s',
  async (signallingAddress) => {
    await using world = await simulate();
    const phone = await world.caller(behindNat, { signallingAddress });
    phone.session.play({ tone: 440 });
    await phone.hum(300, 600);
    expect(phone.level(440)).toBeGreaterThan(5000);
    expect(phone.session.mediaInfo()?.remote?.address).toBe(NAT);

    const moved = await world.phone({ ...behindNat, port: 4010 });
    moved.aimAt(phone.session.createAnswer(moved.sdp()));
    await Promise.all([phone.hum(300, 100), moved.hum(300, 400)]);
    expect([moved.level(440) > 5000, phone.level(440)]).toEqual([true, 0]);
  },
);

test('RTCP finds a phone behind a NAT too', async () => {
  await using world = await simulate();
  const phone = await world.caller(behindNat);
  await phone.hum(300, 100);
  phone.sockets[1].send(Buffer.from('80c9000100001234', 'hex'), { ...phone.to, port: phone.to.port + 1 });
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

test('a stranger who got in while the phone was silent is put out by its first packet', async () => {
  await using world = await simulate();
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
