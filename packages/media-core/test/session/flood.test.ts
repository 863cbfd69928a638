import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { pathsWith } from '../../../rtp-core/test/paths.ts';
import { WebPeer } from './web-peer.ts';
import { digitsOf, eventPayload, sdp, simulate, type World } from './world.ts';

/** Whatever one peer sends, the main thread gets only a bounded number of events for it. */

/** A thousand a second, for ten seconds. */
async function flood(world: World, send: (index: number) => void): Promise<void> {
  for (let index = 0; index < 10_000; index++) {
    send(index);
    await world.sleep(1);
  }
}

test('a flood of key presses is cut to 25 a second, and keys work again after it', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  const digits = digitsOf(phone.session);
  await flood(world, (index) =>
    phone.send({ payloadType: 101, timestamp: 1000 * index, marker: true, payload: eventPayload(1, 400, true) }),
  );
  expect(digits.length).toBeLessThanOrEqual(200 + 250);
  await world.sleep(1000);
  phone.timestamp = 20_000_000;
  await phone.press('7');
  expect(digits.at(-1)).toBe('7');
});

test('a flood of RTCP is cut to 200 packets a second, and its BYEs to one', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  const onBye = vi.fn();
  phone.session.on('bye', onBye);
  const bye = Buffer.from('80c900010000123481cb000100001234', 'hex');
  await flood(world, () => phone.sockets[1].send(bye, { ...phone.to, port: phone.to.port + 1 }));
  expect(onBye.mock.calls.length).toBeLessThanOrEqual(10 + 10);
  expect(onBye).toHaveBeenCalled();
  expect((await phone.session.stats()).inbound.refused).toBeGreaterThanOrEqual(10_000 - 400 - 2000);
});

test('a peer that changes its codec with every packet is followed five times a second', async () => {
  await using world = await simulate();
  const folder = mkdtempSync(join(tmpdir(), 'tipring-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [phone, session, listener] = [await world.phone(), await world.session(), await world.caller()];
  phone.aimAt(session.createOffer({ codecs: ['PCMU', 'PCMA'] }));
  session.applyAnswer(sdp(phone.address, `m=audio ${phone.port} RTP/AVP 0 8`));
  world.engine.bridge(session, listener.session);
  const announce = vi.fn(() => Buffer.from('stream'));
  const capture = await world.engine.capture(join(folder, 'all.pcap'));
  capture.add(session, { announce });
  await flood(world, (index) => phone.send({ payloadType: index % 2 ? 8 : 0, timestamp: 160 * index }));
  await capture.stop();
  expect(announce.mock.calls.length).toBeLessThanOrEqual(20 + 50);
  await world.sleep(1000);
  phone.timestamp = 160 * 10_050;
  await phone.hum(400, 1000);
  expect(listener.level(400)).toBeGreaterThan(7000);
});

test('sequence numbers that race ahead make a bridged session store itself only a few times a second', async () => {
  await using world = await simulate();
  const [phone, session, far] = [
    await world.caller(),
    await world.session({ srtp: 'required' }),
    await world.farSession(),
  ];
  session.applyAnswer(far.createAnswer(session.createOffer({ codecs: ['PCMU'] })));
  world.engine.bridge(phone.session, session);
  const save = vi.fn(async () => {});
  session.keep(save);
  await flood(world, (index) => phone.send({ sequence: (90 * index) & 0xffff, timestamp: 160 * 90 * index }));
  expect(save.mock.calls.length).toBeLessThanOrEqual(20 + 50 + 2);
});

test.skipIf(!pathsWith('openDtls').some(({ native }) => native))(
  'a browser that nominates one address after another is followed twice a second',
  async () => {
    await using world = await simulate();
    await using peer = new WebPeer(world.network.host('203.0.113.9'), '203.0.113.9');
    const [session, ports] = [await world.session(), [await peer.open(), await peer.open()]];
    peer.read(session.createAnswer(peer.sdp('actpass', ports[0].local)));
    peer.connect(ports[0], 'server');
    await world.sleep(200);
    const onPathChange = vi.fn();
    session.on('pathChange', onPathChange);
    await flood(world, (index) => peer.check(ports[index % 2]));
    expect(onPathChange.mock.calls.length).toBeLessThanOrEqual(20 + 20);
    for (const port of ports) {
      await world.sleep(1000);
      peer.check(port);
      await world.sleep(10);
      expect(session.mediaInfo()?.remote).toEqual(port.local);
    }
  },
);

test('clearing live audio again and again costs the worker one command', async () => {
  await using world = await simulate();
  const { session } = await world.caller();
  const audio = session.audio({ sampleRate: 8000 });
  audio.write(Buffer.alloc(16_000));
  using send = vi.spyOn(session.link, 'send');
  const results = await Promise.all(Array.from({ length: 5000 }, () => audio.clear()));
  expect(send.mock.calls.filter(([{ type }]) => type === 'clear')).toHaveLength(1);
  expect([results[0].discardedMs, results[1].discardedMs, results[4999].discardedMs]).toEqual([1000, 0, 0]);
});
