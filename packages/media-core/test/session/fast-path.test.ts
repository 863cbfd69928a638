import { PassThrough } from 'node:stream';
import { SrtpReceiver, SrtpSender, SteadyRun } from '@tipring/rtp-core';
import { afterEach, expect, test, vi } from 'vitest';
import { seeded } from '../dsp/signals.ts';
import { type Phone, simulate } from './world.ts';

afterEach(() => void vi.restoreAllMocks());

/** The shortcut times packets in whole microseconds. */
function roughly(value: unknown): unknown {
  if (typeof value === 'number') return Number.isInteger(value) ? value : expect.closeTo(value, 1);
  if (Array.isArray(value)) return value.map(roughly);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, roughly(field)]));
}

const SUITE = 'AES_CM_128_HMAC_SHA1_80';

/** Offers SRTP from now on, under a key that is the same in every run. */
function encrypt(phone: Phone, fill: number): void {
  const material = Buffer.alloc(30, fill);
  const plainSdp = phone.sdp.bind(phone);
  phone.sdp = (...lines) =>
    plainSdp(`a=crypto:1 ${SUITE} inline:${material.toString('base64')}`, ...lines).replace('RTP/AVP', 'RTP/SAVP');
  const ours = /inline:(\S+)/.exec(phone.session.createAnswer(phone.sdp()))?.[1] ?? '';
  const sender = new SrtpSender({ suite: SUITE, keys: [{ material }] });
  const receiver = new SrtpReceiver({ suite: SUITE, keys: [{ material: Buffer.from(ours, 'base64') }] });
  let latest = Buffer.alloc(0);
  phone.protect = (bytes) => {
    const room = Buffer.concat([bytes, Buffer.alloc(16)]);
    const length = sender.protectRtp(room, 0, bytes.length);
    // What the sender refuses becomes a replay.
    if (length > 0) latest = room.subarray(0, length);
    return latest;
  };
  phone.unprotect = (bytes) => {
    const length = receiver.unprotectRtp(bytes, 0, bytes.length);
    expect(length).toBeGreaterThan(0);
    return bytes.subarray(0, length);
  };
}

/** All that two phones and the application see of a relayed call with a surprise now and then. */
async function relayedCall(seed: number, encrypted: number) {
  await using world = await simulate({}, { seed });
  const random = seeded(seed);
  const pick = <T>(choices: readonly T[]): T => choices[Math.floor(random() * choices.length)];
  const codec = pick(['PCMU', 'G722', 'opus'] as const);
  const phones = [await world.caller({ codec }), await world.caller({ codec })];
  phones.slice(0, encrypted).forEach(encrypt);
  const bridge = world.engine.bridge(phones[0].session, phones[1].session);
  const seen: unknown[] = [];
  const step = phones[0].codec.clockRate / 50;
  const soon = (undo: () => unknown) => void world.sleep(100).then(undo);
  const surprises: ((phone: Phone) => unknown)[] = [
    (phone) => phone.sequence++,
    (phone) => phone.sequence--,
    (phone) => phone.send({ sequence: (phone.sequence - 5) & 0xffff, timestamp: (phone.timestamp - 5 * step) >>> 0 }),
    (phone) => Object.assign(phone, { sequence: phone.sequence + 20_000 }),
    (phone) => Object.assign(phone, { timestamp: phone.timestamp + pick([step, 1e7]) }),
    (phone) => phone.ssrc++,
    (phone) => phone.send({ payload: Buffer.alloc(0) }),
    (phone) => phone.send({ extensions: [{ id: 1, data: Buffer.from([7]) }] }),
    (phone) => {
      phone.sockets.reverse();
      if (random() < 0.8) soon(() => phone.sockets.reverse());
    },
    (phone) => phone.press('5'),
    (phone) => {
      phone.session.createAnswer(phone.sdp(pick(['a=sendonly', 'a=recvonly'])));
      soon(() => phone.session.createAnswer(phone.sdp()));
    },
    () => world.sleep(pick([7, 700, 12_000])),
    ({ session }) => void session.sendDtmf('1').catch(() => {}),
    ({ session }) => void session.play({ tone: 900, durationMs: 200 }),
    ({ session }) => {
      session.mute();
      soon(() => session.unmute());
    },
    async ({ session }) => {
      const recording = await session.record(new PassThrough().resume(), { format: 'pcap' });
      soon(() => recording.stop());
    },
    ({ session }) => {
      bridge.remove(session);
      soon(() => bridge.add(session));
    },
    ...Array(5).fill(async ({ session }: Phone) => seen.push(await session.stats())),
  ];
  for (const phone of phones) Object.assign(phone, { sequence: 65_000, timestamp: 2 ** 32 - 400 * step });
  for (let frame = 0; frame < 1200; frame++) {
    for (const phone of phones) {
      phone.send({
        payload: Buffer.from([0x08, frame & 0xff, ...Array(codec === 'opus' ? pick([40, 60]) : 158).fill(0x55)]),
      });
      phone.timestamp += step;
      await world.sleep(pick([9, 10, 10, 11]));
    }
    if (random() < 0.04) await pick(surprises)(pick(phones));
  }
  await world.sleep(500);
  for (const { session } of phones) seen.push(await session.stats());
  const wire = phones.map(({ packets }) =>
    packets.map(({ atMs, buffer }) => `${atMs} ${buffer.length} ${buffer.toString('hex', 0, 16)}`),
  );
  return { wire, reports: phones.map(({ reports }) => [...reports]), seen };
}

const runs = [...Array(12).keys()].map((seed) => [seed, Math.max(0, (seed % 4) - 1)]);

test.each(runs)(
  'the shortcut changes no packet, report or figure (seed %i, %i legs on SRTP)',
  async (seed, encrypted) => {
    const taken = vi.spyOn(SteadyRun.prototype, 'relay');
    const short = await relayedCall(seed, encrypted);
    expect(taken.mock.calls.length).toBeGreaterThan(100);
    taken.mockClear();
    vi.spyOn(SteadyRun.prototype, 'follow').mockReturnValue(false);
    const ordinary = await relayedCall(seed, encrypted);
    expect(taken).not.toHaveBeenCalled();
    expect(short.wire).toEqual(ordinary.wire);
    expect(short.seen).toEqual(roughly(ordinary.seen));
    expect(short.reports).toEqual(roughly(ordinary.reports));
  },
);
