import { randomBytes } from 'node:crypto';
import { createDtlsIdentity, packetKind, SrtpReceiver, SrtpSender, writeRtp } from '@tipring/rtp-core';
import { describe, expect, test } from 'vitest';
import { pathsWith } from '../../../rtp-core/test/paths.ts';
import type { MediaSession, MediaSnapshot } from '../../src/index.ts';
import { VideoPhone, videoOf } from './video-phone.ts';
import { WebPeer } from './web-peer.ts';
import { audioOf, type Phone, SERVER, simulate, steps, type World } from './world.ts';

const SUITE = 'AES_CM_128_HMAC_SHA1_80';
const TAG_BYTES = 10;
const hasAddon = pathsWith('openDtls').some(({ native }) => native);
const copy = (snapshot: MediaSnapshot): MediaSnapshot => JSON.parse(JSON.stringify(snapshot));
const keyIn = (section: { crypto?: readonly { keyParameters: string }[] }) =>
  Buffer.from(section.crypto?.[0].keyParameters.slice('inline:'.length) ?? '', 'base64');

/** Holds one session's snapshot, and takes a while to write it. */
class Disk {
  stored!: MediaSnapshot;
  writeMs = 30;
  isFull = false;
  writes = 0;
  #session: MediaSession | undefined;

  constructor(readonly world: World) {}

  keep(session: MediaSession): MediaSession {
    this.#session = session;
    this.stored ??= copy(session.snapshot());
    session.keep(async () => {
      const snapshot = copy(session.snapshot());
      await this.world.sleep(this.writeMs);
      if (this.isFull) throw new Error('The disk is full');
      if (this.#session === session) this.stored = snapshot;
      this.writes++;
    });
    return session;
  }

  /** A write that is under way is lost. */
  async crash(downMs = 500): Promise<MediaSession> {
    const session = this.#session;
    this.#session = undefined;
    await session?.suspend();
    await this.world.sleep(downMs);
    return this.keep(await this.world.engine.restoreSession(this.stored));
  }
}

/** Gives the phone SRTP both ways. Like most, it cannot make up for a wrong guess of the rollover counter. */
function secure(phone: Phone, ownKey: Buffer, theirKey: Buffer) {
  const sender = new SrtpSender({ suite: SUITE, keys: [{ material: ownKey }] });
  phone.protect = (bytes) => {
    const room = Buffer.concat([bytes, Buffer.alloc(TAG_BYTES)]);
    return room.subarray(0, sender.protectRtp(room, 0, bytes.length));
  };
  return listen(phone, theirKey);
}

function listen(phone: Phone, key: Buffer) {
  const receiver = new SrtpReceiver({ suite: SUITE, keys: [{ material: key }] });
  phone.unprotect = (bytes) => {
    const length = receiver.unprotectRtp(bytes, 0, bytes.length);
    return length < 0 ? undefined : bytes.subarray(0, length);
  };
  return receiver;
}

async function secureCaller(world: World) {
  const [phone, key] = [await world.phone(), randomBytes(30)];
  const offer = phone.sdp(`a=crypto:1 ${SUITE} inline:${key.toString('base64')}`).replace('RTP/AVP', 'RTP/SAVP');
  phone.session = await world.session();
  const answer = phone.aimAt(phone.session.createAnswer(offer));
  return { phone, offer, answer, receiver: secure(phone, key, keyIn(audioOf(answer))) };
}

/** Hurries a call along: a relay passes a gap in the sequence numbers on, if it is below 3,000. */
async function leap(phone: Phone, packets: number, stride = 400): Promise<void> {
  for (let done = 0; done < packets; done += stride) {
    await phone.hum(700, 60);
    phone.sequence += stride - 3;
  }
}

describe('in place', () => {
  test('the peer sees one stream, whose sequence leaps ahead and whose timestamps keep to the clock', async () => {
    await using world = await simulate();
    const [phone, disk] = [await world.caller({ codec: 'opus' }), new Disk(world)];
    disk.keep(phone.session);
    await world.sleep(7000);
    phone.session.echo();
    await phone.hum(700, 1000);
    const session = await disk.crash();
    await phone.hum(900, 1000);

    expect(session.mediaInfo()).toMatchObject({ codec: 'opus', local: phone.to, remote: { port: 4000 } });
    expect(phone.level(900)).toBeGreaterThan(6000);
    expect(new Set(phone.audio.map(({ ssrc }) => ssrc)).size).toBe(1);
    expect(steps(phone.audio, 'sequence')).toEqual([1, 8192 - 50 + 1]);
    const [before, after] = phone.audio.slice(49);
    expect(Math.abs(((after.timestamp - before.timestamp) | 0) / 48 - (after.atMs - before.atMs))).toBeLessThan(41);
    expect(phone.reports.filter(({ type }) => type === 'bye')).toEqual([]);
  });

  test('a phone behind NAT hears again before it has said anything, and is heard', async () => {
    await using world = await simulate();
    const nat = { publicAddress: '203.0.113.77' };
    const phone = await world.caller({ address: '10.0.0.5', nat }, { signallingAddress: nat.publicAddress });
    const disk = new Disk(world);
    disk.keep(phone.session);
    await phone.hum(700, 200);
    const session = await disk.crash();
    session.play({ tone: 440 });
    await world.sleep(300);
    expect(phone.level(440)).toBeGreaterThan(4000);
    expect(session.mediaInfo()?.remote?.address).toBe(nat.publicAddress);
    await phone.hum(700, 200);
    expect((await session.stats()).inbound).toMatchObject({ packets: 10, refused: 0 });
  });

  test('it is still muted and watched, and its next offer goes on from the last', async () => {
    await using world = await simulate();
    const [alice, bob, disk] = [await world.caller({}, { timeoutMs: 5000 }), await world.caller(), new Disk(world)];
    const origin = (text: string) => /^o=- (\d+) (\d+)/m.exec(text)?.slice(1).map(Number) as number[];
    const [id, version] = origin(alice.session.createAnswer(alice.sdp()));
    disk.keep(alice.session).mute();
    alice.session.watch();
    await world.sleep(100);
    const session = await disk.crash();
    world.engine.bridge(session, bob.session);
    await alice.hum(700, 500);
    expect(bob.level(700)).toBeLessThan(100);
    await new Promise<void>((resolve) => session.once('timeout', resolve));
    const [sameId, nextVersion] = origin(session.createOffer({ hold: true }));
    expect([sameId, nextVersion > version, session.needsOffer]).toEqual([id, true, false]);
  });

  test('video on ports of its own goes on from a key frame, under SRTP too', async () => {
    await using world = await simulate();
    const [alice, bob, disk] = [await VideoPhone.calling(world), await VideoPhone.calling(world), new Disk(world)];
    const key = randomBytes(30);
    bob.offer(bob.sdp(`a=crypto:1 ${SUITE} inline:${key.toString('base64')}`));
    const receiver = secure(bob.video, key, keyIn(videoOf(bob.answer)));
    const bridge = world.engine.bridge(alice.session, disk.keep(bob.session));
    await alice.film(400);
    for (const _ of [1, 2]) {
      bridge.add(await disk.crash());
      await world.sleep(50);
      const before = bob.seen.length;
      await alice.film(400);
      expect(bob.seen.length - before).toBeGreaterThan(5);
    }
    expect(new Set(bob.seen.map(({ ssrc }) => ssrc)).size).toBe(1);
    expect(Math.min(...steps(bob.seen, 'sequence'), ...steps(bob.seen, 'timestamp'))).toBeGreaterThan(0);
    expect(receiver.refused).toMatchObject({ replayed: 0, unauthentic: 0 });
  });

  test('what cannot be restored is refused, with the cause', async () => {
    await using world = await simulate({ codecs: ['PCMU'] });
    const { session } = await world.caller();
    const snapshot = copy(session.snapshot());
    const { freePorts } = world.engine;
    await expect(world.engine.restoreSession(snapshot)).rejects.toThrow(/:20000 again: another session has it/);
    await session.suspend();
    const foreign = JSON.parse(JSON.stringify(snapshot).replaceAll('PCMU', 'G729'));
    await expect(world.engine.restoreSession(foreign)).rejects.toThrow(/G729, is not one of those in use/);
    for (const broken of [null, {}, { ...snapshot, version: 2 }, { ...snapshot, checkpoint: { audio: {} } }])
      await expect(world.engine.restoreSession(broken as MediaSnapshot)).rejects.toThrow(/not a snapshot/);
    expect(world.engine.freePorts).toBe(freePorts + 1);
  });
});

describe('SRTP', () => {
  /** Every index on the wire, worked out as RFC 3711 §3.3.1 has a receiver do it. */
  function watchWire(world: World) {
    const wire = { rtp: [] as number[], rtcp: [] as number[] };
    world.network.intercept = ({ from, data }) => {
      if (from.address !== SERVER) return;
      const [highest, sequence] = [wire.rtp.at(-1), data.readUInt16BE(2)];
      if (packetKind(data, 0, data.length) === 'rtcp')
        wire.rtcp.push(data.readUInt32BE(data.length - TAG_BYTES - 4) & 0x7fffffff);
      else wire.rtp.push(highest === undefined ? sequence : highest + (((sequence - highest) << 16) >> 16));
    };
    return wire;
  }
  const isRising = (indexes: number[]) => indexes.every((index, i) => i === 0 || index > indexes[i - 1]);

  test('no index is used twice and none is refused, over crashes at any moment and across rollovers', async () => {
    await using world = await simulate();
    const [{ phone, receiver }, disk, wire] = [await secureCaller(world), new Disk(world), watchWire(world)];
    disk.keep(phone.session).echo();
    await world.sleep(100);
    for (let round = 0; round < 40; round++) {
      // Some come before the first write after a restart is done, and some in the middle of a later one.
      disk.writeMs = [1, 30, 400, 2000][round % 4];
      await leap(phone, [0, 400, 4400, 9000, 800][round % 5]);
      if (round % 3 === 0) await world.sleep(4000);
      await disk.crash(100);
    }
    await phone.hum(900, 3000);

    expect(phone.level(900)).toBeGreaterThan(6000);
    expect([isRising(wire.rtp), isRising(wire.rtcp)]).toEqual([true, true]);
    expect(wire.rtp.at(-1)).toBeGreaterThan(2 * 65_536);
    expect(phone.sequence).toBeGreaterThan(65_536);
    expect(wire.rtcp.length).toBeGreaterThan(8);
    expect(phone.packets).toHaveLength(wire.rtp.length);
    // It has opened each packet under the index that was worked out above.
    expect(receiver.save().latest[0][1].highest).toBe(wire.rtp.at(-1));
  });

  test('twenty restarts in which the peer hears nothing leave it able to follow', async () => {
    await using world = await simulate();
    const [{ phone }, disk, wire] = [await secureCaller(world), new Disk(world), watchWire(world)];
    disk.keep(phone.session).echo();
    await phone.hum(700, 200);
    for (let round = 0; round < 20; round++) await disk.crash().then(() => world.sleep(100));
    await phone.hum(900, 300);
    expect([phone.level(900) > 6000, isRising(wire.rtp)]).toEqual([true, true]);
  });

  test('it is silent until it has been stored again, and stops at its reserve if the disk fails', async () => {
    await using world = await simulate();
    const [{ phone }, disk, wire] = [await secureCaller(world), new Disk(world), watchWire(world)];
    phone.session.echo();
    const snapshot = copy(phone.session.snapshot());
    await phone.session.suspend();
    const session = await world.engine.restoreSession(snapshot);
    await phone.hum(700, 4000);
    expect(wire).toEqual({ rtp: [], rtcp: [] });

    disk.keep(session);
    await phone.hum(700, 200);
    disk.isFull = true;
    await leap(phone, 10_000);
    await phone.hum(700, 300);
    expect(phone.level(700)).toBe(0);
    expect(wire.rtp.at(-1)).toBeLessThanOrEqual(disk.stored.checkpoint.reserved.audio);
    expect(world.warnings).toEqual([expect.stringContaining('cannot be stored')]);
    disk.isFull = false;
    await phone.hum(900, 1500);
    expect(phone.level(900)).toBeGreaterThan(6000);
  });

  test('steady speech is stored once in 82 seconds', async () => {
    await using world = await simulate();
    const [{ phone }, disk] = [await secureCaller(world), new Disk(world)];
    phone.session.echo();
    disk.keep(phone.session);
    await phone.hum(700, 100_000);
    expect([disk.writes, phone.packets.length]).toEqual([1, 5000]);
  });

  test('what the peer sent before a crash cannot be replayed after it', async () => {
    await using world = await simulate();
    const [{ phone }, disk] = [await secureCaller(world), new Disk(world)];
    disk.keep(phone.session).echo();
    const packet = () => {
      const fields = { payloadType: 0, ssrc: phone.ssrc, timestamp: 0, payload: Buffer.alloc(160) };
      return phone.protect(writeRtp({ ...fields, sequence: phone.sequence++ }));
    };
    const old = packet();
    await leap(phone, 4400, 3);
    const recent = packet();
    const session = await disk.crash();
    phone.sendBytes(old);
    phone.send();
    phone.sendBytes(recent);
    await world.sleep(10);
    expect((await session.stats()).inbound).toMatchObject({ packets: 1, undecryptable: 2 });
  });
});

describe('afresh', () => {
  test("its next offer has a new address and SSRC, and both keys and the peer's rollovers stay", async () => {
    await using world = await simulate();
    const [{ phone, offer, answer }, disk] = [await secureCaller(world), new Disk(world)];
    disk.keep(phone.session).echo();
    await leap(phone, 140_000, 2000);
    await phone.session.suspend();
    const afresh = { address: SERVER, publicAddress: SERVER };
    const session = await world.engine.restoreSession(disk.stored, { afresh });
    const heard = phone.packets.length;
    session.play({ tone: 440, durationMs: 200 });
    session.createOffer();
    session.rollback();
    await world.sleep(500);
    expect([session.needsOffer, phone.packets.length]).toEqual([true, heard]);

    const again = session.createOffer();
    expect(audioOf(again).port).not.toBe(audioOf(answer).port);
    expect(keyIn(audioOf(again))).toEqual(keyIn(audioOf(answer)));
    expect(/^o=- \d+/m.exec(again)?.[0]).toBe(/^o=- \d+/m.exec(answer)?.[0]);
    phone.aimAt(again);
    session.applyAnswer(offer);
    await phone.hum(900, 400);
    expect([session.needsOffer, phone.level(900) > 6000]).toEqual([false, true]);
    const used = phone.packets.slice(0, heard).map(({ ssrc }) => ssrc);
    expect(phone.packets.slice(heard).filter(({ ssrc }) => used.includes(ssrc))).toEqual([]);
  });

  test("an answer will do too, if the peer's offer comes first", async () => {
    await using world = await simulate();
    const { phone, offer, answer } = await secureCaller(world);
    const session = await world.engine.restoreSession(copy(phone.session.snapshot()), { afresh: { address: SERVER } });
    expect(keyIn(audioOf(session.createAnswer(offer)))).toEqual(keyIn(audioOf(answer)));
    expect(session.needsOffer).toBe(false);
  });

  test('video gets new ports in the same section', async () => {
    await using world = await simulate();
    const [alice, bob] = [await VideoPhone.calling(world), await VideoPhone.calling(world)];
    const snapshot = copy(bob.session.snapshot());
    await bob.session.suspend();
    const session = await world.engine.restoreSession(snapshot, { afresh: { address: SERVER } });
    expect([0, videoOf(bob.answer).port]).not.toContain(videoOf(session.createOffer()).port);
    session.applyAnswer(bob.sdp());
    world.engine.bridge(alice.session, session);
    await alice.film(400);
    expect(bob.seen.length).toBeGreaterThan(5);
  });
});

test.skipIf(!hasAddon)('WebRTC stores no key, and comes back with new credentials and a new certificate', async () => {
  await using world = await simulate();
  await using peer = new WebPeer(world.network.host('203.0.113.9'), '203.0.113.9');
  const [before, port, disk] = [await world.session(), await peer.open(), new Disk(world)];
  const answer = before.createAnswer(peer.sdp('actpass'));
  peer.read(answer);
  disk.keep(before).echo();
  peer.connect(port, 'server');
  await world.sleep(200);
  const session = await disk.crash();
  expect(JSON.stringify(disk.stored)).not.toMatch(/"key"|"certificate"|inline:/);
  expect(session.needsOffer).toBe(true);

  const offer = session.createOffer();
  expect(audioOf(offer).iceUfrag).not.toBe(audioOf(answer).iceUfrag);
  expect(audioOf(offer).fingerprint).not.toEqual(audioOf(answer).fingerprint);
  Object.assign(peer, { ufrag: 'next', identity: createDtlsIdentity() }).read(offer);
  session.applyAnswer(peer.sdp('active'));
  peer.connect(port, 'client');
  await world.sleep(200);
  peer.say(port, Buffer.alloc(160, 0x42));
  await world.sleep(100);
  expect([session.needsOffer, port.payloads.at(-1)]).toEqual([false, Buffer.alloc(160, 0x42)]);
  expect(audioOf(session.createOffer()).fingerprint).toEqual(audioOf(offer).fingerprint);
});
