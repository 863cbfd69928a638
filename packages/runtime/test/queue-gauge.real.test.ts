import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { noteConnectionRead } from '../src/real/backlog.ts';
import { QueueGauge } from '../src/real/queue-gauge.ts';
import { realRuntime } from '../src/real/runtime.ts';

const { network, load } = realRuntime;

function stopClock() {
  const clock = { now: 0 };
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => clock.now);
  onTestFinished(() => spy.mockRestore());
  return clock;
}

/** A gauge whose markers come back when the test says. */
function gaugeByHand() {
  const [clock, markers] = [stopClock(), []];
  const gauge = new QueueGauge((marker) => markers.push(marker));
  onTestFinished(() => gauge.close());
  const readAt = (now) => {
    clock.now = now;
    return gauge.read();
  };
  return { gauge, markers, readAt };
}

test('the wait is the age of the oldest marker under way, and few are sent', () => {
  const { markers, readAt } = gaugeByHand();
  expect([0, 5, 100, 110].map(readAt)).toEqual([0, 5, 100, 110]);
  expect(markers).toHaveLength(2);
});

test('of those that are back, the longest wait counts for a second, and the latest until the next', () => {
  const { gauge, markers, readAt } = gaugeByHand();
  [0, 100, 110].map(readAt);
  for (const marker of markers) gauge.takes(marker);
  expect([1109, 1110].map(readAt)).toEqual([110, 10]);
});

test('a marker that is overtaken was lost, which counts for a second', () => {
  const { gauge, markers, readAt } = gaugeByHand();
  [0, 20].map(readAt);
  gauge.takes(markers[1]);
  expect([1019, 1020].map(readAt)).toEqual([Number.POSITIVE_INFINITY, 1]);
});

test('a marker that never came back does not count against a later rush', () => {
  const { gauge, markers, readAt } = gaugeByHand();
  expect([0, 60_000].map(readAt)).toEqual([0, 0]);
  gauge.takes(markers[1]);
  expect(readAt(60_001)).toBe(0);
});

test('what only looks like a marker is left for the listener', () => {
  const { gauge, markers, readAt } = gaugeByHand();
  readAt(0);
  const forged = Buffer.from(markers[0]);
  forged[5] ^= 1;
  expect([gauge.takes(forged), gauge.takes(Buffer.alloc(0)), readAt(10)]).toEqual([false, false, 10]);
});

test.each(['127.0.0.1', '0.0.0.0'])(
  'on %s, markers wait behind what came before, and go no further',
  async (address) => {
    const clock = stopClock();
    const heard = [];
    const listener = (data) => {
      clock.now += 1;
      heard.push([String(data), load.queueMs()]);
    };
    const socket = await network.bindUdp({ address, port: 0 }, listener, { isGauged: true });
    onTestFinished(() => socket.close());
    const send = (text) => socket.send(Buffer.from(text), { address: '127.0.0.1', port: socket.local.port });
    send('first');
    send('second');
    load.queueMs();
    send('third');
    await vi.waitFor(() => expect(heard).toHaveLength(3), 10_000);
    expect(heard).toEqual([
      ['first', 1],
      ['second', 2],
      ['third', 2],
    ]);
  },
);

test('a socket that has overflowed has an endless wait', async () => {
  const clock = stopClock();
  const socket = await network.bindUdp({ address: '127.0.0.1', port: 0 }, () => {}, { isGauged: true });
  onTestFinished(() => socket.close());
  // The small ones fill the room that the large ones leave.
  for (const bytes of [60_000, 1])
    for (let sent = 0; sent < 200; sent++) socket.send(Buffer.alloc(bytes), socket.local);
  load.queueMs();
  await vi.waitFor(() => {
    clock.now += 20;
    expect(load.queueMs()).toBe(Number.POSITIVE_INFINITY);
  }, 10_000);
});

test('the wait is not known while connections have data in every turn', async () => {
  for (let turn = 0; turn < 3; turn++) await nextTurn();
  const { readAt } = gaugeByHand();
  const isKnownAfter = async (...turns) => {
    for (const hasRead of turns) {
      if (hasRead) noteConnectionRead();
      readAt(performance.now() + 200);
      load.queueMs();
      await nextTurn();
    }
    return load.queueMs() !== undefined;
  };
  expect(await isKnownAfter(true, true, false, true, true, false, true)).toBe(true);
  expect(await isKnownAfter(true, true, true, true)).toBe(false);
  expect(await isKnownAfter(false, false)).toBe(true);
});

test('only sockets that ask for it are gauged, and only until they close', async () => {
  const bind = (options) => network.bindUdp({ address: '127.0.0.1', port: 0 }, () => {}, options);
  const [plain, gauged] = await Promise.all([bind(), bind({ isGauged: true })]);
  onTestFinished(() => plain.close());
  expect(load.queueMs()).toBe(0);
  await gauged.close();
  expect(load.queueMs()).toBeUndefined();
});
