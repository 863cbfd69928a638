import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { createHttpServer, listen } from '../src/index.ts';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
const LAST_GET = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n';

/** A server that notes the most work that it was given in one turn of the event loop, while which no packet is read. */
async function pacedServer() {
  const app = await createHttpServer({ logger: { error() {} }, sharesThreadWithCalls: true });
  const work = { inThisTurn: 0, most: 0 };
  const count = (): void => {
    work.most = Math.max(work.most, ++work.inThisTurn);
  };
  let ticker: NodeJS.Immediate;
  const tick = (): void => {
    work.inThisTurn = 0;
    ticker = setImmediate(tick);
  };
  tick();
  app.server.on('request', (request) => (request.method === 'GET' ? count() : request.on('data', count)));
  app.get('/', ({ ip, protocol }) => `${protocol} from ${ip}`);
  app.post('/', ({ body }) => `${String(body).length}`);
  const { port } = new URL(await listen(app, '127.0.0.1:0', ''));
  onTestFinished(async () => {
    clearImmediate(ticker);
    await app.close();
  });
  const open = async (): Promise<Socket> => {
    const socket = connect(Number(port), '127.0.0.1');
    await once(socket, 'connect');
    return socket;
  };
  return { app, work, open };
}

test('a flood of pipelined requests on many connections is served one request a turn, and in full', async () => {
  const { work, open } = await pacedServer();
  const sockets = await Promise.all(Array.from({ length: 10 }, open));
  for (const socket of sockets) socket.write(GET.repeat(99) + LAST_GET);
  for (const replies of await Promise.all(sockets.map((socket) => text(socket))))
    expect(replies.match(/http from 127\.0\.0\.1/g)).toHaveLength(100);
  expect(work.most).toBe(1);
});

test('a body in chunks of one byte is read a little at a time', async () => {
  const { work, open } = await pacedServer();
  const socket = await open();
  const head =
    'POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Type: text/plain\r\nTransfer-Encoding: chunked';
  socket.write(`${head}\r\n\r\n${'1\r\nx\r\n'.repeat(50_000)}0\r\n\r\n`);
  expect(await text(socket)).toMatch(/\r\n\r\n50000$/);
  expect(work.most).toBeLessThan(1000);
});

test('a connection is closed when it has been idle, and when its client leaves', async () => {
  const { app, open } = await pacedServer();
  app.server.keepAliveTimeout = 1;
  const [idle, leaving] = [await open(), await open()];
  idle.write(GET);
  leaving.end();
  expect(await Promise.all([text(idle), text(leaving)])).toEqual([expect.stringContaining('200 OK'), '']);
});
