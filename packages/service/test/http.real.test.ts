import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { get, type IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { createHttpServer, EventStream, listen, requireBearer, sendFile, servePage } from '../src/index.ts';

const log: string[] = [];
const write = (_: unknown, message?: string): void => void log.push(message ?? '');
const folder = mkdtempSync(join(tmpdir(), 'tipring-'));
mkdirSync(join(folder, 'page/assets'), { recursive: true });
for (const name of ['page/index.html', 'page/assets/a.js', 'private.txt', 'page/assets/gone.js'])
  writeFileSync(join(folder, name), name);

const app = await createHttpServer({ logger: { error: write }, maxBodyBytes: 100, sharesThreadWithCalls: true });
const events = new EventStream({ logger: { warn: write }, maxReaders: 2, maxUnreadBytes: 100_000 });
app.get('/private', { onRequest: requireBearer('abc') }, () => 'in');
app.post('/broken', () => Promise.reject(new Error('with a secret')));
app.get('/events', (_, reply) => events.open(reply).send('hello', 'a\nb'));
await servePage(app, pathToFileURL(join(folder, 'page')));
app.get('/file', (_, reply) => sendFile(reply, folder, 'private.txt'));
rmSync(join(folder, 'page/assets/gone.js'));
const url = await listen(app, '127.0.0.1:0', '');

afterAll(async () => {
  await app.close();
  rmSync(folder, { recursive: true });
});

const posting = (body: string) => ({ method: 'POST', headers: { 'content-type': 'application/json' }, body });

test.each([
  ['/private', {}, 401, 'UNAUTHORIZED'],
  ['/nothing', {}, 404, 'NOT_FOUND'],
  ['/..%2fprivate.txt', {}, 404, 'NOT_FOUND'],
  ['/assets', {}, 404, 'NOT_FOUND'],
  ['/file', { headers: { range: 'bytes=100-' } }, 416, 'RANGE_NOT_SATISFIABLE'],
  ['/%zz', {}, 400, 'INVALID_REQUEST'],
  ['/broken', posting('{'), 400, 'INVALID_REQUEST'],
  ['/broken', posting(`"${'x'.repeat(100)}"`), 413, 'PAYLOAD_TOO_LARGE'],
  ['/broken', posting('{}'), 500, 'INTERNAL'],
])('%s with %j gets %i, in the one shape', async (path, init, status, code) => {
  const response = await fetch(url + path, init);
  const message = expect.not.stringContaining('secret');
  expect([response.status, await response.json()]).toEqual([status, { code, message }]);
});

test('a page comes with its policy, and only its assets are cached', async () => {
  const [page, asset] = await Promise.all([fetch(url), fetch(`${url}/assets/a.js`)]);
  expect(await page.text()).toBe('page/index.html');
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'self';.*frame-ancestors 'none'/);
  expect([page, asset].map(({ headers }) => headers.get('cache-control'))).toEqual([
    'no-cache',
    'max-age=31536000, immutable',
  ]);
});

test('a file comes with its type, in part, or not at all if the client has it', async () => {
  const { headers } = await fetch(url, { method: 'HEAD' });
  expect([headers.get('content-type'), headers.get('content-length')]).toEqual(['text/html; charset=utf-8', '15']);
  const [again] = await once(get(url, { headers: { 'if-none-match': headers.get('etag') ?? '' } }), 'response');
  expect([again.statusCode, await text(again)]).toEqual([304, '']);
  const part = await fetch(`${url}/file`, { headers: { range: 'bytes=0-3' } });
  expect([part.status, part.headers.get('cache-control'), await part.text()]).toEqual([206, 'no-store', 'priv']);
});

test('a file that has gone gets 404, which does not tell where it was', async () => {
  const response = await fetch(`${url}/assets/gone.js`);
  expect([response.status, await response.text()]).toEqual([404, expect.not.stringContaining(folder)]);
});

test('a port in use is named, with the remedy', async () => {
  const other = await createHttpServer({ logger: { error: write } });
  await expect(listen(other, new URL(url).host, 'choose another')).rejects.toThrow(
    /the port is in use; choose another$/,
  );
});

test('a reader that stalls is dropped and told so, while another misses nothing', async () => {
  const open = async (): Promise<IncomingMessage> => (await once(get(`${url}/events`), 'response'))[0];
  const [stalled, keen] = [await open(), await open()];
  expect((await fetch(`${url}/events`)).status).toBe(503);
  let unread = 0;
  let hasGreeting = false;
  keen.on('data', (chunk: Buffer) => {
    if (hasGreeting) unread -= chunk.length;
    else hasGreeting = chunk.includes('data: "a\\nb"\n\n');
  });
  while (!hasGreeting) await once(keen, 'data');
  const filler = 'x'.repeat(50_000);
  while (events.readers === 2) {
    unread += `event: e\ndata: "${filler}"\n\n`.length;
    events.send('e', filler);
    while (unread > 0) await once(keen, 'data');
  }
  expect((await text(stalled)).slice(-200)).toMatch(/\n\nevent: dropped\ndata: .*connect again"}\n\n$/);
  expect([events.readers, log.at(-1)]).toEqual([1, expect.stringContaining('too slow')]);
  keen.destroy();
});
