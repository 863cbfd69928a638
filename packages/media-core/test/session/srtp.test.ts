import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { SRTP_SUITES, SrtpReceiver, SrtpSender, type SrtpSuite } from '@tipring/rtp-core';
import { expect, test } from 'vitest';
import { audioOf, type Phone, simulate, steps, type World } from './world.ts';

const SUITE = 'AES_CM_128_HMAC_SHA1_80';
const newKey = () => randomBytes(30);
const line = (key: Buffer, tag = 1, suffix = '', suite = SUITE) =>
  `a=crypto:${tag} ${suite} inline:${key.toString('base64')}${suffix}`;
const secure = (text: string) => text.replace('RTP/AVP', 'RTP/SAVP');
const keyOf = (text: string, index = 0) =>
  audioOf(text).crypto?.[index].keyParameters.slice('inline:'.length) as string;

function encrypt(phone: Phone, material: Buffer, mki?: Buffer): SrtpSender {
  const sender = new SrtpSender({ suite: SUITE, keys: [{ material, mki }] });
  phone.protect = (bytes) => {
    const room = Buffer.concat([bytes, Buffer.alloc(200)]);
    return room.subarray(0, sender.protectRtp(room, 0, bytes.length));
  };
  return sender;
}

function decrypt(phone: Phone, key: string, suite: SrtpSuite = SUITE): SrtpReceiver {
  const receiver = new SrtpReceiver({ suite, keys: [{ material: Buffer.from(key, 'base64') }] });
  phone.unprotect = (bytes) => {
    const length = receiver.unprotectRtp(bytes, 0, bytes.length);
    return length < 0 ? undefined : bytes.subarray(0, length);
  };
  return receiver;
}

async function secureCaller(world: World, suffix = '', mki?: Buffer) {
  const [phone, key] = [await world.phone(), newKey()];
  phone.session = await world.session();
  const offer = (...lines: string[]) => secure(phone.sdp(line(key, 1, suffix), ...lines));
  const answer = phone.aimAt(phone.session.createAnswer(offer()));
  return { phone, key, offer, answer, sender: encrypt(phone, key, mki), receiver: decrypt(phone, keyOf(answer)) };
}

test.each(Object.keys(SRTP_SUITES) as SrtpSuite[])(
  'two sessions agree on %s, and nothing is in the clear',
  async (suite) => {
    await using world = await simulate({ srtpSuites: [suite], srtp: 'required', codecs: ['PCMU'] });
    const [near, far] = [await world.session(), await world.farSession()];
    near.applyAnswer(far.createAnswer(near.createOffer()));
    const wire: Buffer[] = [];
    world.network.intercept = ({ data }) => void wire.push(data);
    far.echo();
    await near.play({ tone: 440, levelDb: -120, durationMs: 12_000 });
    await world.sleep(10);
    expect(far.mediaInfo()).toMatchObject({ encrypted: true, srtpSuite: suite });
    expect(await near.stats()).toMatchObject({
      inbound: { packets: 600, refused: 0 },
      roundTripMs: expect.closeTo(2, 0),
    });
    expect(wire.filter((data) => data.includes(Buffer.alloc(16, 0xff)))).toEqual([]);
  },
);

test.each([
  [undefined, 'RTP/AVP', 0],
  ['off', 'RTP/AVP', 0],
  ['optional', 'RTP/AVP', 3],
  ['required', 'RTP/SAVP', 3],
] as const)('under the policy %s we offer %s with %i keys', async (srtp, protocol, keys) => {
  await using world = await simulate();
  const [phone, session] = [await world.phone(), await world.session({ srtp })];
  expect(audioOf(session.createOffer())).toMatchObject({ protocol, crypto: { length: keys } });
  if (srtp === 'required') return expect(() => session.applyAnswer(phone.sdp())).toThrow('SRTP is required');
  session.applyAnswer(phone.sdp());
  expect([session.mediaInfo()?.encrypted, audioOf(session.createOffer()).crypto]).toEqual([false, []]);
});

test('the policy decides among an offer’s sections, or refuses it', async () => {
  await using world = await simulate();
  const phone = await world.phone();
  const both = secure(phone.sdp(line(newKey()), 'm=audio 4000 RTP/AVP 0'));
  const answer = async (offer: string, srtp?: 'off' | 'required') =>
    (await world.session({ srtp })).createAnswer(offer);
  expect(audioOf(await answer(both)).protocol).toBe('RTP/SAVP');
  expect(audioOf(await answer(both, 'off')).protocol).toBe('RTP/AVP');
  expect(audioOf(await answer(phone.sdp(line(newKey())), 'off')).crypto).toEqual([]);
  await expect(answer(secure(phone.sdp(line(newKey()))), 'off')).rejects.toThrow('SRTP, which is off');
  expect(() => world.engine.commonCodecs(phone.sdp(), { srtp: 'required' })).toThrow('SRTP is required');
});

test.each([
  ['a short key', line(randomBytes(20))],
  ['an unknown suite', line(newKey(), 1, '', 'ROT13')],
  ['no encryption', `${line(newKey())} WSH=64 UNENCRYPTED_SRTP`],
  ['key derivation', `${line(newKey())} KDR=1`],
  ['an MKI that overflows', line(newKey(), 1, '|2^20|256:1')],
  ['two keys without MKI', `${line(newKey())};inline:${newKey().toString('base64')}`],
])('a line with %s is passed over', async (_, bad) => {
  await using world = await simulate();
  const [phone, session] = [await world.phone(), await world.session()];
  expect(() => session.createAnswer(secure(phone.sdp(bad)))).toThrow('none of its SRTP keys');
  expect(audioOf(session.createAnswer(secure(phone.sdp(bad, line(newKey(), 7))))).crypto).toMatchObject([{ tag: 7 }]);
});

test('keys under RTP/AVP with tag 0 are answered with SRTP under that tag', async () => {
  await using world = await simulate();
  const [phone, session, key] = [await world.phone(), await world.session(), newKey()];
  const answer = phone.aimAt(session.createAnswer(phone.sdp(line(key, 0))));
  expect(audioOf(answer)).toMatchObject({ protocol: 'RTP/AVP', crypto: [{ tag: 0, suite: SUITE }] });
  encrypt(phone, key);
  decrypt(phone, keyOf(answer));
  session.echo();
  await phone.hum(400, 300);
  expect(phone.level(400)).toBeGreaterThan(7000);
});

test('an answer with the wrong tag is matched by its suite', async () => {
  await using world = await simulate({ srtpSuites: ['AEAD_AES_256_GCM', SUITE] });
  const [phone, session] = [await world.phone(), await world.session({ srtp: 'required' })];
  const offer = session.createOffer();
  session.applyAnswer(secure(phone.sdp(line(newKey(), 1))));
  decrypt(phone, keyOf(offer, 1));
  await session.play({ tone: 440, durationMs: 300 });
  expect(phone.level(440)).toBeGreaterThan(5000);
});

test.each([
  ['|2^31', undefined],
  ['|2^31|1:1', Buffer.from([1])],
  ['|258:4', Buffer.from([0, 0, 1, 2])],
])('a key that ends in %s is honoured', async (suffix, mki) => {
  await using world = await simulate();
  const { phone } = await secureCaller(world, suffix, mki);
  phone.session.echo();
  await phone.hum(400, 300);
  expect(phone.level(400)).toBeGreaterThan(7000);
});

test('a key’s lifetime is warned of, and then enforced', async () => {
  await using world = await simulate();
  const { phone } = await secureCaller(world, '|2^7');
  const warnedAt: number[] = [];
  phone.session.on('keyExpiring', () => warnedAt.push(world.now));
  await phone.hum(400, 3000);
  expect(warnedAt).toEqual([expect.closeTo(96 * 20, -2)]);
  expect((await phone.session.stats()).inbound).toMatchObject({ packets: 128, refused: 22 });
});

test('both rollover counters survive a wrap, a hold, and music from another SSRC', async () => {
  await using world = await simulate();
  const { phone, offer, answer, receiver } = await secureCaller(world);
  phone.session.echo();
  // Leaps that pass for loss wrap our own sequence too.
  for (let i = 0; i < 40; i++) {
    await phone.hum(400, 60);
    phone.sequence += 2000;
  }
  expect(phone.packets.some((packet, i) => packet.sequence < phone.packets[i - 1]?.sequence)).toBe(true);
  const own = { ssrc: phone.ssrc, sequence: phone.sequence };
  expect(keyOf(phone.session.createAnswer(offer('a=sendonly')))).toBe(keyOf(answer));
  Object.assign(phone, { ssrc: 77, sequence: 5 });
  await phone.hum(900, 300);
  phone.session.createAnswer(offer());
  Object.assign(phone, own);
  await phone.hum(600, 300);
  expect(phone.level(600)).toBeGreaterThan(7000);
  expect([(await phone.session.stats()).inbound.refused, Math.max(...Object.values(receiver.refused))]).toEqual([0, 0]);
});

test('our index only rises when the plain leg’s sequence falls back', async () => {
  await using world = await simulate();
  const [{ phone }, plain] = [await secureCaller(world), await world.caller()];
  world.engine.bridge(phone.session, plain.session);
  plain.sequence = 20_000;
  await plain.hum(400, 300);
  plain.sequence -= 5000;
  await plain.hum(400, 300);
  expect([phone.packets.length, steps(phone.packets, 'sequence')]).toEqual([30, [1]]);
});

test('a later offer of ours has SRTP again, with exactly the key that we then use', async () => {
  await using world = await simulate();
  const { phone, offer, answer } = await secureCaller(world);
  const { session } = phone;
  expect(audioOf(session.createOffer())).toMatchObject({ protocol: 'RTP/SAVP', crypto: audioOf(answer).crypto });
  session.applyAnswer(offer());
  const rekeyed = session.createOffer({ rekey: true });
  expect(keyOf(rekeyed)).not.toBe(keyOf(answer));
  await session.play({ tone: 440, durationMs: 300 });
  expect(phone.level(440)).toBeGreaterThan(5000);
  await world.sleep(5);
  session.applyAnswer(offer());
  decrypt(phone, keyOf(rekeyed));
  await session.play({ tone: 900, durationMs: 300 });
  expect(phone.level(900)).toBeGreaterThan(5000);
});

test.each(['kept', 'reset'])(
  'a new key after a wrap, with the counter %s and old packets in flight',
  async (counter) => {
    await using world = await simulate();
    const { phone, sender } = await secureCaller(world);
    phone.sequence = 65_530;
    await phone.hum(400, 300);
    const material = newKey();
    phone.session.createAnswer(secure(phone.sdp(line(material))));
    world.network.intercept = () => ({ delayMs: 100 });
    await phone.hum(400, 40);
    world.network.intercept = undefined;
    if (counter === 'kept') sender.rekey({ suite: SUITE, keys: [{ material }] });
    else encrypt(phone, material);
    await phone.hum(400, 300);
    expect((await phone.session.stats()).inbound).toMatchObject({ packets: 32, refused: 0 });
  },
);

test('plain, forged and replayed packets are refused, and keys are never shown', async () => {
  await using world = await simulate();
  const { phone, key, answer } = await secureCaller(world);
  const { protect } = phone;
  let last = Buffer.alloc(0);
  phone.protect = (bytes) => {
    last = protect(bytes);
    return last;
  };
  await phone.hum(400, 100);
  phone.sendBytes(last);
  encrypt(phone, newKey());
  await phone.hum(400, 20);
  phone.protect = (bytes) => bytes;
  await phone.hum(400, 20);
  expect((await phone.session.stats()).inbound).toMatchObject({ packets: 5, refused: 3 });
  const shown = inspect([phone.session, phone.session.mediaInfo()], { depth: 8, getters: true });
  expect([shown.includes(key.toString('base64')), shown.includes(keyOf(answer))]).toEqual([false, false]);
});
