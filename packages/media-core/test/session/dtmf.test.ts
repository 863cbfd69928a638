import { describe, expect, test } from 'vitest';
import type { MediaSession } from '../../src/index.ts';
import { concat, sines } from '../dsp/signals.ts';
import { digitsOf, eventPayload, type PhoneOptions, simulate, steps } from './world.ts';

const tones = (rate: number, ...pairs: number[][]) =>
  concat(pairs.flatMap((pair) => [sines(pair, rate, 100, 6000), new Int16Array(rate / 10)]));

test('we send each digit under one timestamp, with a marker first and three end packets', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  phone.session.play({ tone: 440 });
  expect(await phone.session.sendDtmf('11#a', { durationMs: 60 })).toEqual({ reason: 'finished' });
  expect(phone.digits).toBe('11#A');
  const first = phone.events
    .slice(0, 5)
    .map((packet) => [packet.marker, packet.payload()[1] >> 7, packet.payload().readUInt16BE(2)]);
  expect(first).toEqual([
    [true, 0, 160],
    [false, 0, 320],
    [false, 1, 480],
    [false, 1, 480],
    [false, 1, 480],
  ]);
  expect(steps(phone.packets, 'sequence')).toEqual([1]);
  await expect(phone.session.sendDtmf('1x')).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(phone.session.sendDtmf('1'.repeat(257))).rejects.toMatchObject({ code: 'RESOURCE_EXHAUSTED' });
});

test('every packet of a digit has the volume that was asked for, beside its end bit', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  for (const volume of [undefined, 0, 63]) await phone.session.sendDtmf('5', { durationMs: 40, volume });
  expect(phone.events.map((packet) => packet.payload()[1])).toEqual(
    [10, 0, 63].flatMap((volume) => [volume, ...Array(3).fill(0x80 + volume)]),
  );
  await expect(phone.session.sendDtmf('5', { volume: 64 })).rejects.toThrow('volume');
});

const PHONES: [string, PhoneOptions][] = [
  ['PCMU', {}],
  ['G.722', { codec: 'G722' }],
  ['Opus', { codec: 'opus' }],
  ['Opus with events at 8000 Hz', { codec: 'opus', events: 8000 }],
];

test.each(PHONES.flatMap(([from, a]) => PHONES.map(([to, b]) => [from, to, a, b] as const)))(
  'digits cross from %s to %s once each, in order',
  async (_from, _to, from, to) => {
    await using world = await simulate({}, { duplication: 0.2 });
    const [a, b] = [await world.caller(from), await world.caller(to)];
    world.engine.bridge(a.session, b.session);
    const durations: number[] = [];
    a.session.on('dtmf', ({ durationMs }) => durations.push(durationMs));
    for (const digit of '122#') {
      await a.hum(400, 60);
      await a.press(digit);
    }
    await world.sleep(500);
    expect([b.digits, durations]).toEqual(['122#', [100, 100, 100, 100]]);
  },
);

test('audio between the end packets of a digit does not split it', async () => {
  await using world = await simulate();
  const [a, b] = [await world.caller(), await world.caller()];
  world.engine.bridge(a.session, b.session);
  const digits = digitsOf(a.session);
  await a.hum(400, 100);
  const { timestamp } = a;
  for (const [duration, isEnd] of [
    [160, false],
    [320, true],
    [320, true],
    [320, true],
  ] as const) {
    a.send({ payloadType: 101, timestamp, marker: !isEnd, payload: eventPayload(7, duration, isEnd) });
    await a.hum(400, 20);
  }
  await world.sleep(400);
  expect([digits, b.digits, b.events.length, steps(b.packets, 'sequence')]).toEqual([['7'], '7', 4, [1]]);
});

test('a digit whose end packets are all lost is still reported', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  phone.send({ payloadType: 101, marker: true, payload: eventPayload(3, 160) });
  expect(await phone.session.collectDigits({ maxDigits: 1 })).toEqual({ digits: '3', reason: 'max-digits' });
});

test('a peer without telephone events is sent tones, which are detected on request', async () => {
  await using world = await simulate();
  const [near, far] = [await world.session(), await world.farSession()];
  const withoutEvents = (text: string) => text.replaceAll('telephone-event', 'unknown');
  near.applyAnswer(far.createAnswer(withoutEvents(near.createOffer())));
  const digits = digitsOf(far);
  await near.sendDtmf('9');
  far.detectInbandDtmf();
  await near.sendDtmf('1550*D');
  await world.sleep(300);
  expect([near.mediaInfo()?.telephoneEvents, digits.join('')]).toEqual([false, '1550*D']);
});

test('detected tones cross a bridge as events, and a key sent both ways counts once', async () => {
  await using world = await simulate();
  const [a, b] = [await world.caller(), await world.caller()];
  world.engine.bridge(a.session, b.session);
  a.session.detectInbandDtmf();
  const digits = digitsOf(a.session);
  await a.say(tones(8000, [697, 1209]));
  await world.sleep(500);
  a.timestamp += 4000;
  const { timestamp } = a;
  a.send({ payloadType: 101, timestamp, marker: true, payload: eventPayload(5, 160) });
  const sounding = a.say(tones(8000, [770, 1336]));
  await world.sleep(100);
  a.send({ payloadType: 101, timestamp, payload: eventPayload(5, 800, true) });
  await sounding;
  await world.sleep(500);
  expect([digits.join(''), b.digits]).toEqual(['15', '15']);
});

test('a digit from signalling is reported, collected and passed on, but not into a conference', async () => {
  await using world = await simulate();
  const [a, b, c] = [await world.caller(), await world.caller(), await world.caller()];
  const bridge = world.engine.bridge(a.session, b.session);
  const digits = digitsOf(a.session);
  a.session.receiveDigit('4', 160);
  await world.sleep(400);
  bridge.add(c.session);
  await a.press('#');
  expect(await a.session.collectDigits()).toEqual({ digits: '4', reason: 'terminator' });
  expect([digits, b.digits, c.digits]).toEqual([['4', '#'], '4', '']);
});

test('collecting: type-ahead, timeouts, a signal and the end of the call', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  const { session } = phone;
  for (const digit of '123') await phone.press(digit);
  expect(await session.collectDigits({ maxDigits: 2 })).toEqual({ digits: '12', reason: 'max-digits' });
  let start = world.now;
  expect(await session.collectDigits({ interDigitTimeoutMs: 700 })).toEqual({ digits: '3', reason: 'timeout' });
  expect(world.now - start).toBe(700);
  await phone.press('9');
  start = world.now;
  expect(await session.collectDigits({ typeAhead: false, timeoutMs: 900 })).toEqual({ digits: '', reason: 'timeout' });
  expect(world.now - start).toBe(900);

  const controller = new AbortController();
  const aborted = session.collectDigits({ signal: controller.signal, terminator: '' });
  await phone.press('#');
  controller.abort();
  expect(await aborted).toEqual({ digits: '#', reason: 'stopped' });
  const waiting = Promise.all([session.collectDigits(), session.sendDtmf('123')]);
  await session.close();
  expect(await waiting).toEqual([{ digits: '', reason: 'closed' }, { reason: 'closed' }]);
  expect(await session.collectDigits()).toEqual({ digits: '', reason: 'closed' });
});

test('a listener that throws costs no digit', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  phone.session.on('dtmf', () => {
    throw new Error('careless');
  });
  for (const digit of '12#') await phone.press(digit);
  expect((await phone.session.collectDigits()).digits).toBe('12');
  expect(world.warnings).toHaveLength(3);
});

describe('type-ahead', () => {
  const prompt = (durationMs: number) => ({ tone: 440, durationMs });
  const collect = async (session: MediaSession) => (await session.collectDigits({ interDigitTimeoutMs: 100 })).digits;

  test('leaves out keys that were pressed long before', async () => {
    await using world = await simulate();
    const phone = await world.caller();
    await phone.press('9');
    await world.sleep(120_000);
    await phone.session.play(prompt(2000));
    await phone.press('1');
    expect(await collect(phone.session)).toBe('1');
  });

  test('keeps keys that were pressed during a long prompt, and through the prompt after it', async () => {
    await using world = await simulate();
    const phone = await world.caller();
    await Promise.all([phone.session.play(prompt(45_000)), phone.press('1')]);
    await phone.session.play(prompt(40_000));
    expect(await collect(phone.session)).toBe('1');
  });

  test('keeps keys that were pressed during a long prompt of live audio', async () => {
    await using world = await simulate();
    const phone = await world.caller();
    const audio = phone.session.audio({ sampleRate: 8000 }).resume();
    audio.write(Buffer.alloc(16 * 80_000));
    await Promise.all([audio.mark(), phone.press('1')]);
    expect(await collect(phone.session)).toBe('1');
    await phone.press('9');
    await world.sleep(60_000);
    expect(await collect(phone.session)).toBe('');
  });

  test('leaves out keys that were pressed minutes earlier during music: looped, long, or in several pieces', async () => {
    await using world = await simulate();
    const phone = await world.caller();
    const music = phone.session.play(prompt(1000), { loop: true });
    await phone.press('9');
    await world.sleep(120_000);
    music.stop();
    expect(await collect(phone.session)).toBe('');
    await Promise.all([phone.session.play(prompt(300_000)), phone.press('9')]);
    expect(await collect(phone.session)).toBe('');
    await Promise.all([phone.session.play(prompt(60_000)), phone.press('9')]);
    for (let piece = 0; piece < 2; piece++) await phone.session.play(prompt(60_000));
    expect(await collect(phone.session)).toBe('');
  });
});
