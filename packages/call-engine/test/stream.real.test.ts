import { once } from 'node:events';
import type { AddressInfo, Socket } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { type WebSocket, WebSocketServer } from 'ws';
import { connect } from '../src/stream/connect.ts';

function connectTo(server: WebSocketServer): Promise<WebSocket> {
  const url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return connect({ match: '*', action: 'stream', url }, new AbortController().signal);
}

/** Our end of the connection to a bot that sends these bytes again and again, and reads nothing. */
async function floodedWith(bytes: Buffer): Promise<WebSocket> {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const [socket, [, request]] = await Promise.all([connectTo(server), once(server, 'connection')]);
  const botEnd: Socket = request.socket;
  onTestFinished(() => {
    botEnd.destroy();
    socket.terminate();
    server.close();
  });
  const send = (error?: Error | null): unknown =>
    error || botEnd.write(bytes, (failure) => setImmediate(send, failure));
  botEnd.pause();
  send();
  return socket;
}

const frame = (opcode: number, text: string) => Buffer.from([0x80 | opcode, text.length, ...Buffer.from(text)]);
const repeated = (bytes: Buffer) => Buffer.alloc(2000 * bytes.length, bytes);

test.each([
  ['clear', 'message', frame(1, '{"event":"clear"}')],
  ['pings', 'ping', frame(9, '')],
])('a bot that sends %s in a loop lets other work run after each, and is cut off', async (_, event, bytes) => {
  const socket = await floodedWith(repeated(bytes));
  let [inThisTurn, mostInOneTurn] = [0, 0];
  socket.on(event, () => {
    if (++inThisTurn === 1) setImmediate(() => (inThisTurn = 0));
    mostInOneTurn = Math.max(mostInOneTurn, inThisTurn);
    if (mostInOneTurn > 100) socket.emit('error', new Error('It holds the thread'));
  });
  const [error] = await once(socket, 'error');
  expect([error.message, socket.isPaused]).toEqual(['The bot sends more than 1000 messages a second', true]);
  expect(mostInOneTurn).toBeLessThanOrEqual(2);
});

test('a bot that sends huge messages in a loop is cut off', async () => {
  const socket = await floodedWith(Buffer.concat([Buffer.from('827f0000000000100000', 'hex'), Buffer.alloc(2 ** 20)]));
  let count = 0;
  socket.on('message', () => ++count === 200 && socket.emit('error', new Error('It goes on')));
  expect((await once(socket, 'error'))[0].message).toBe('The bot sends more than 512 KiB a second');
});
