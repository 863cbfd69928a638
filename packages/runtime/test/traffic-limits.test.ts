import { EventEmitter } from 'node:events';
import { expect, test, vi } from 'vitest';
import { TokenBucket } from '../src/token-bucket.ts';
import { type TrafficExcess, watchWebSocketTraffic } from '../src/traffic-limits.ts';

test('a bucket admits its burst at once, then its rate, and saves up no more than the burst', () => {
  const bucket = new TokenBucket({ burst: 5, perSecond: 2 });
  const admittedAt = (nowMs: number) => Array.from({ length: 10 }).filter(() => bucket.admit(nowMs)).length;
  expect([0, 400, 1000, 60_000].map(admittedAt)).toEqual([5, 0, 2, 5]);
});

function watched() {
  const webSocket = Object.assign(new EventEmitter(), { bufferedAmount: 0, terminate: vi.fn() });
  const [connection, time, excesses] = [new EventEmitter(), { nowMs: 0 }, [] as TrafficExcess[]];
  watchWebSocketTraffic(webSocket, connection, { now: () => time.nowMs }, (excess) => excesses.push(excess));
  return { webSocket, connection, time, excesses };
}

test('five minutes of audio at once, and ten more in time, are within the limits of a WebSocket', () => {
  const { webSocket, connection, time, excesses } = watched();
  const frameAndMark = Buffer.alloc(400);
  for (let frame = 0; frame < 45_000; frame++) {
    if (frame >= 15_000) time.nowMs += 20;
    connection.emit('data', frameAndMark);
    webSocket.emit('message');
    webSocket.emit('message');
  }
  expect(excesses).toEqual([]);
});

test('past a limit, a WebSocket is told how long it has to wait', () => {
  const { webSocket, connection, excesses } = watched();
  for (let count = 0; count < 41_000; count++) webSocket.emit('pong');
  expect(excesses.at(-1)).toEqual({ limit: '1000 messages a second', waitMs: 1000 });
  connection.emit('data', Buffer.alloc(17 * 1024 * 1024));
  expect(excesses.at(-1)).toEqual({ limit: '512 KiB a second', waitMs: 2000 });
});

test('a peer that sends pings and never reads the pongs is dropped', () => {
  const { webSocket } = watched();
  webSocket.emit('ping');
  expect(webSocket.terminate).not.toHaveBeenCalled();
  webSocket.bufferedAmount = 17 * 1024 * 1024;
  webSocket.emit('ping');
  expect(webSocket.terminate).toHaveBeenCalled();
});
