import { expect, test } from 'vitest';
import type { MediaOptions, QualityReading } from '../../src/index.ts';
import { SERVER, simulate, type World } from './world.ts';

async function talkingPair(world: World) {
  const [near, far] = [await world.session(), await world.farSession()];
  near.applyAnswer(far.createAnswer(near.createOffer({ codecs: ['PCMA'] })));
  near.play({ tone: 400 });
  far.play({ tone: 700 });
  return { near, far };
}

test('with no data, figures are absent', async () => {
  await using world = await simulate();
  const { session } = await world.caller();
  const nothing = {
    inbound: {
      packets: 0,
      bytes: 0,
      duplicates: 0,
      reordered: 0,
      refused: 0,
      undecryptable: 0,
      datagrams: 0,
      datagramBytes: 0,
    },
    outbound: { packets: 0, bytes: 0 },
  };
  expect([await session.stats(), await session.close(), await session.stats()]).toStrictEqual([
    nothing,
    nothing,
    nothing,
  ]);
});

test('loss, jitter and round-trip time are those that the network injects, each in its direction', async () => {
  await using world = await simulate();
  const { near } = await talkingPair(world);
  world.network.intercept = ({ from }) =>
    from.address === near.mediaInfo()?.local.address
      ? { loss: 0.1, delayMs: 70 }
      : { loss: 0.03, delayMs: 40, jitterMs: 15 };
  await world.sleep(120_000);
  const { inbound, outbound, roundTripMs } = await near.stats();
  expect([inbound.lossPercent, outbound.lossPercent]).toEqual([expect.closeTo(3, 0), expect.closeTo(10, -0.3)]);
  // Two delays spread evenly over 15 ms differ by a third of that on average.
  expect([inbound.jitterMs, outbound.jitterMs]).toEqual([expect.closeTo(5, -0.5), 0]);
  expect(roundTripMs).toBeCloseTo(117.5, -1.2);
  expect([inbound.mos, outbound.mos]).toEqual([expect.closeTo(4.1, 0.5), expect.closeTo(3.4, 0.4)]);
  expect(outbound.voipMetrics?.lossPercent).toBeCloseTo(10, -0.4);
  expect(await near.close()).toMatchObject({ mos: outbound.mos, rating: 'fair' });
});

test('packets that come too late to play lower the score', async () => {
  await using world = await simulate({ jitterBuffer: { mode: 'fixed', delayMs: 30 } }, { reordering: 0.1 });
  const { near } = await talkingPair(world);
  near.audio().resume();
  await world.sleep(30_000);
  const { inbound } = await near.stats();
  expect([(inbound.lossPercent as number) < 0.3, (inbound.jitterBuffer?.late as number) > 100]).toEqual([true, true]);
  expect(inbound.mos).toBeLessThan(3.8);
});

test.each([false, true])(
  'RTCP goes to the next port, or with a=rtcp-mux (%s) to the same, and ends with BYE',
  async (isMuxed) => {
    await using world = await simulate();
    const phone = await world.caller();
    const { session } = phone;
    expect(session.createAnswer(isMuxed ? phone.sdp('a=rtcp-mux') : phone.sdp()).includes('a=rtcp-mux')).toBe(isMuxed);
    const paths = new Set<string>();
    world.network.intercept = ({ data, from, to }) => void (data[1] >= 200 && paths.add(`${from.port} ${to.port}`));
    await phone.hum(400, 4000);
    session.echo();
    await phone.hum(400, 8000);
    await session.close();
    await world.sleep(5);
    expect([...new Set(phone.reports.map(({ type }) => type))]).toEqual(['rr', 'sdes', 'xr', 'sr', 'bye']);
    expect([...paths]).toEqual([isMuxed ? '20000 4000' : '20001 4001']);
  },
);

test('a monitor alerts once after three poor readings in a row, and reports at the end', async () => {
  await using world = await simulate();
  const { near } = await talkingPair(world);
  const readings: QualityReading[] = [];
  const alerts: number[] = [];
  near
    .monitorQuality({ intervalMs: 2000 })
    .on('reading', (reading) => readings.push(reading))
    .on('alert', () => alerts.push(world.now));
  for (const [loss, durationMs] of [
    [0, 4000],
    [0.25, 4000],
    [0, 4000],
    [0.25, 10_000],
    [0, 4010],
  ]) {
    world.network.intercept = ({ to }) => ({ loss: to.address === near.mediaInfo()?.local.address ? loss : 0 });
    await world.sleep(durationMs);
  }
  expect(readings.map(({ isPoor }) => Number(isPoor)).join('')).toBe('0011001111100');
  expect([alerts, readings[0].rating]).toEqual([[18_000], 'excellent']);
  const scores = readings.map(({ mos }) => mos);
  const meanMos = expect.closeTo(scores.reduce((sum, mos) => sum + mos) / 13);
  const monitored = { readings: 13, alerts: 1, meanMos, minMos: Math.min(...scores), maxMos: Math.max(...scores) };
  expect((await near.close())?.monitored).toEqual(monitored);
});

test('the media timeout counts from watch, takes keep-alives, and rests during a hold', async () => {
  await using world = await simulate();
  const phone = await world.caller({}, { timeoutMs: 30_000 });
  const { session } = phone;
  const timeouts: number[] = [];
  session.on('timeout', () => timeouts.push(world.now));
  await world.sleep(100_000);
  session.watch();
  for (let i = 0; i < 5; i++) {
    await world.sleep(20_000);
    phone.send({ payload: Buffer.alloc(0) });
  }
  session.createAnswer(phone.sdp('a=sendonly'));
  await world.sleep(3_600_000);
  session.createOffer({ hold: true });
  session.applyAnswer(phone.sdp('a=recvonly'));
  await world.sleep(200_000);
  session.createAnswer(phone.sdp());
  await world.sleep(100_000);
  expect(timeouts).toEqual([4_030_000]);
});

async function scores(codec: string, loss: number, near: MediaOptions = {}, far: MediaOptions = {}) {
  await using world = await simulate(near);
  const [session, peer] = [await world.session(), await world.farSession(far)];
  session.applyAnswer(peer.createAnswer(session.createOffer({ codecs: [codec] })));
  let count = 0;
  world.network.intercept = ({ data, to }) =>
    to.address === SERVER && data[1] < 200 && ++count % (1 / loss) === 0 ? { loss: 1 } : undefined;
  for (const each of [session, peer]) each.play({ tone: [300, 700], cadence: [200, 40] });
  session.audio({ sampleRate: 8000 }).resume();
  await world.sleep(8000);
  const { inbound, outbound } = await session.stats();
  return { inbound: inbound.mos as number, outbound: outbound.mos as number };
}

test('a wideband call scores higher than a narrowband one, and suffers more from loss', async () => {
  expect(await scores('PCMU', 0.05)).toEqual({ inbound: expect.closeTo(3.92, 1), outbound: expect.closeTo(4.41) });
  expect(await scores('G722', 0.05)).toEqual({ inbound: expect.closeTo(3.47, 1), outbound: expect.closeTo(4.46) });
});

test('a low Opus bitrate of ours lowers the score of what we send, and only that', async () => {
  const { inbound, outbound } = await scores('opus', 0, { opus: { bitrate: 8000 } });
  expect([inbound, outbound]).toEqual([expect.closeTo(4.46), expect.closeTo(3.28, 1)]);
});

test('what FEC rebuilds does not lower the score', async () => {
  const [rebuilt, concealed] = [await scores('opus', 0.05), await scores('opus', 0.05, { opus: { fec: false } })];
  expect(rebuilt.inbound - concealed.inbound).toBeGreaterThan(0.5);
});

test('a digit sent over transcoded speech makes none of that speech late', async () => {
  await using world = await simulate();
  const [a, b] = [await world.caller(), await world.caller({ codec: 'PCMA' })];
  world.engine.bridge(a.session, b.session);
  await Promise.all([a.hum(400, 2000), world.sleep(500).then(() => b.session.sendDtmf('1234'))]);
  const { inbound } = await a.session.stats();
  expect([inbound.jitterBuffer?.late, inbound.mos]).toEqual([0, expect.closeTo(4.41)]);
});
