import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { Inbox, waitedMs } from '../src/real/inbox.ts';
import { realRuntime } from '../src/real/runtime.ts';

const LOOPBACK = { address: '127.0.0.1', port: 0 };

afterEach(() => void vi.restoreAllMocks());

async function untilQuiet(served) {
  for (let before = -1; before < served.length; await nextTurn()) before = served.length;
}

test('datagrams are served in order, and the promises of each are settled before the next', async () => {
  const served = [];
  const inbox = new Inbox(([number]) => {
    served.push(number);
    queueMicrotask(() => served.push('settled'));
  });
  const numbers = Array.from({ length: 100 }, (_, index) => index);
  for (const number of numbers.slice(0, 50)) inbox.add(Buffer.of(number), LOOPBACK);
  await nextTurn();
  for (const number of numbers.slice(50)) inbox.add(Buffer.of(number), LOOPBACK);
  await untilQuiet(served);
  expect(served).toEqual(numbers.flatMap((number) => [number, 'settled']));
});

test('past 8 MiB the newest are dropped, and there is room again once it has been served', async () => {
  const served = [];
  const inbox = new Inbox((_, { port }) => served.push(port));
  const data = Buffer.alloc(512);
  for (let port = 1; port <= 8193; port++) inbox.add(data, { ...LOOPBACK, port });
  await untilQuiet(served);
  inbox.add(data, { ...LOOPBACK, port: 9000 });
  await untilQuiet(served);
  expect([served.length, ...served.slice(-2)]).toEqual([8193, 8192, 9000]);
});

/** Sends a burst to a socket whose listener takes 10 ms for each datagram, by a clock of its own. */
async function burst(count, options, onServed) {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const listener = () => {
    onServed(socket);
    now += 10;
  };
  const socket = await realRuntime.network.bindUdp(LOOPBACK, listener, options);
  onTestFinished(() => socket.close());
  for (let sent = 0; sent < count; sent++) socket.send(Buffer.of(1), socket.local);
}

test('a wait counts what the kernel held, since a socket is read faster than it is served', async () => {
  const waits = [];
  await burst(128, { timesWaits: true }, () => waits.push(realRuntime.load.waitedMs()));
  await vi.waitFor(() => expect(waits).toHaveLength(128));
  expect(waits.at(-1)).toBeGreaterThan(0.75 * 1270);
  expect(waitedMs()).toBeUndefined();
});

test('a socket that does not ask for it has no queue', async () => {
  const waits = [];
  await burst(2, undefined, () => waits.push(realRuntime.load.waitedMs()));
  await vi.waitFor(() => expect(waits).toEqual([undefined, undefined]));
});

test('nothing is served after its socket is closed', async () => {
  const closings = [];
  await burst(20, { timesWaits: true }, (socket) => closings.push(socket.close()));
  await vi.waitFor(() => expect(closings).not.toEqual([]));
  await closings[0];
  await untilQuiet(closings);
  expect(closings).toHaveLength(1);
});
