import { writeRtcp } from '@tipring/rtp-core';
import { expect, test } from 'vitest';
import type { ReportBlock } from '../../../rtp-core/src/rtcp/report.ts';
import type { SessionOptions } from '../../src/index.ts';
import { type Phone, SERVER, simulate, type World } from './world.ts';

const PERFECT = expect.closeTo(4.41);
const isRtp = (data: Uint8Array): boolean => data[1] < 200 || data[1] > 207;

async function answeredCall(world: World, options: Partial<SessionOptions> = {}): Promise<Phone> {
  const phone = await world.caller({}, options);
  phone.session.watch();
  return phone;
}

/** Two engines, so that both ends send RTCP. */
async function talkingPair(world: World) {
  const [near, far] = [await world.session(), await world.farSession()];
  near.applyAnswer(far.createAnswer(near.createOffer({ codecs: ['PCMA'] })));
  for (const session of [near, far]) {
    session.watch();
    session.play({ tone: 400 });
  }
  return { near, far };
}

/** As a phone with silence suppression does: its timestamps run on, and its sequence numbers do not. */
async function pause(phone: Phone, durationMs: number): Promise<void> {
  await phone.world.sleep(durationMs);
  phone.timestamp += 8 * durationMs;
}

test('with one-way audio, both ends score 1: the one that hears nothing, and the one whose audio no report shows', async () => {
  await using world = await simulate();
  world.network.intercept = ({ data, to }) => ({ loss: to.address === SERVER && isRtp(data) ? 1 : 0 });
  const { near, far } = await talkingPair(world);
  await world.sleep(20_000);
  const { inbound, outbound } = await far.stats();
  expect([inbound.mos, outbound.mos]).toEqual([PERFECT, 1]);
  expect(await near.close()).toMatchObject({
    mos: 1,
    rating: 'bad',
    inbound: { packets: 0, mos: 1, missingMs: 20_000 },
    outbound: { mos: PERFECT },
  });
});

test('audio that stops in mid-call lowers the score, and the monitors at both ends alert', async () => {
  await using world = await simulate();
  const { near, far } = await talkingPair(world);
  const alerts: number[] = [];
  for (const session of [near, far]) session.monitorQuality().on('alert', ({ mos }) => alerts.push(mos));
  await world.sleep(60_000);
  const before = await near.stats();
  world.network.intercept = ({ data, to }) => ({ loss: to.address === SERVER && isRtp(data) ? 1 : 0 });
  await world.sleep(40_000);
  expect([before.inbound.mos, (await near.stats({ since: before })).inbound.mos, alerts]).toEqual([PERFECT, 1, [1, 1]]);
  expect([(await far.close())?.rating, (await near.close())?.rating]).toEqual(['bad', 'bad']);
});

test('an outage that is counted as lost packets is not counted twice, and one too long for that still counts', async () => {
  await using world = await simulate();
  const { near } = await talkingPair(world);
  const interrupt = async (durationMs: number) => {
    await world.sleep(10_000);
    world.network.intercept = ({ to }) => ({ loss: to.address === SERVER ? 1 : 0 });
    await world.sleep(durationMs);
    world.network.intercept = undefined;
    await world.sleep(10_000);
    const { lost, missingMs } = (await near.stats()).inbound;
    return [lost, missingMs];
  };
  expect(await interrupt(10_000)).toEqual([500, undefined]);
  expect(await interrupt(90_000)).toEqual([500, expect.closeTo(90_000, -2)]);
});

test('ringing, hold by either side, and a call of a moment are not blamed', async () => {
  await using world = await simulate();
  const phone = await world.caller();
  const { session } = phone;
  await world.sleep(30_000);
  session.watch();
  await world.sleep(1500);
  expect((await session.stats()).inbound.mos).toBeUndefined();
  await phone.hum(400, 1000);
  for (const hold of [
    phone.sdp('a=sendonly'),
    phone.sdp('a=inactive'),
    phone.sdp().replace(/c=.*/, 'c=IN IP4 0.0.0.0'),
  ]) {
    session.createAnswer(hold);
    await world.sleep(60_000);
  }
  session.createAnswer(phone.sdp());
  session.createOffer({ hold: true });
  session.applyAnswer(phone.sdp('a=recvonly'));
  await world.sleep(60_000);
  session.createAnswer(phone.sdp());
  await world.sleep(1000);
  await phone.hum(400, 1000);
  await world.sleep(3000);
  expect((await session.close())?.mos).toEqual(PERFECT);
});

test('comfort noise is not blamed, however long it lasts', async () => {
  await using world = await simulate();
  const phone = await answeredCall(world);
  await phone.hum(400, 1000);
  phone.send({ payloadType: 13, payload: Buffer.from([70]) });
  await world.sleep(120_000);
  expect((await phone.session.close())?.mos).toEqual(PERFECT);
});

test('silence suppression is not blamed, until the phone has been silent for the whole media timeout', async () => {
  await using world = await simulate();
  const phone = await answeredCall(world, { timeoutMs: 60_000 });
  await phone.hum(400, 1000);
  await pause(phone, 20_000);
  await phone.hum(400, 1000);
  await pause(phone, 50_000);
  expect((await phone.session.stats()).inbound.mos).toEqual(PERFECT);
  await world.sleep(10_000);
  expect((await phone.session.close())?.rating).toBe('bad');
});

test('audio that was missing before a hold still counts after it', async () => {
  await using world = await simulate();
  const phone = await answeredCall(world);
  await world.sleep(10_000);
  phone.session.createAnswer(phone.sdp('a=inactive'));
  await world.sleep(60_000);
  expect((await phone.session.close())?.inbound).toMatchObject({ mos: 1, missingMs: 10_000 });
});

/** Talks both ways for a minute, with a sender report from the phone every five seconds. */
async function talkWithReports(world: World, blocksOf: (ssrc: number) => ReportBlock[]) {
  const phone = await answeredCall(world);
  phone.session.play({ tone: 400 });
  for (let report = 0; report < 12; report++) {
    await phone.hum(400, 5000);
    const sent = { ntpSeconds: 0, ntpFraction: 0, timestamp: phone.timestamp, packets: 0, octets: 0 };
    const compound = writeRtcp([{ type: 'sr', ssrc: phone.ssrc, ...sent, blocks: blocksOf(phone.audio[0].ssrc) }]);
    phone.sockets[1].send(compound, { ...phone.to, port: phone.to.port + 1 });
  }
  return phone.session.close();
}

test('a peer whose reports never have a block for us has heard nothing', async () => {
  await using world = await simulate();
  const report = await talkWithReports(world, () => []);
  expect([report?.mos, report?.inbound.mos, report?.outbound.mos]).toEqual([1, PERFECT, 1]);
});

test('a peer whose report blocks show that nothing more arrives scores 1 outbound', async () => {
  await using world = await simulate();
  const figures = {
    fractionLost: 0,
    cumulativeLost: 0,
    highestSequence: 7,
    jitter: 0,
    lastSenderReport: 0,
    delaySinceSenderReport: 0,
  };
  const report = await talkWithReports(world, (ssrc) => [{ ssrc, ...figures }]);
  expect(report?.outbound).toMatchObject({ mos: expect.closeTo(1, 0), missingMs: expect.closeTo(55_000, -2) });
});

test.each([
  ['says that it has sent no more', 9000, 0, PERFECT],
  ['says that it has sent no more', 50_000, 0, PERFECT],
  ['says that it goes on sending', 50_000, 200, expect.closeTo(1, 0)],
])('a phone that falls silent and %s for %i ms', async (_, durationMs, packetsPerReport, mos) => {
  await using world = await simulate();
  const phone = await answeredCall(world);
  await phone.hum(400, 1000);
  for (let report = 0; 4000 * report < durationMs - 4000; report++) {
    const sent = { ntpSeconds: 0, ntpFraction: 0, timestamp: 0, packets: 50 + report * packetsPerReport, octets: 0 };
    const compound = writeRtcp([{ type: 'sr', ssrc: phone.ssrc, ...sent, blocks: [] }]);
    phone.sockets[1].send(compound, { ...phone.to, port: phone.to.port + 1 });
    await world.sleep(4000);
  }
  expect((await phone.session.close())?.inbound.mos).toEqual(mos);
});
