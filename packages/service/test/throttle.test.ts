import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { createHttpServer, generateToken, isBeyondLoopback, requireBearer, weaknessOfToken } from '../src/index.ts';

const CHOSEN = 'a token of my own'.replaceAll(' ', '-');

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

async function guardedBy(token: string) {
  const app = await createHttpServer({ logger: { error() {} } });
  app.get('/', { onRequest: requireBearer(token) }, () => 'in');
  const send = (given: string, remoteAddress = '192.0.2.1', forwardedFor?: string) => {
    const headers = { authorization: `Bearer ${given}`, ...(forwardedFor && { 'x-forwarded-for': forwardedFor }) };
    return app.inject({ url: '/', remoteAddress, headers });
  };
  const statusOf = async (...request: Parameters<typeof send>) => (await send(...request)).statusCode;
  let guesses = 0;
  /** The statuses of guesses, each of them new. */
  const guess = async (count: number, from: (index: number) => [string?, string?] = () => []) => {
    const statuses = [];
    for (let index = 0; index < count; index++) statuses.push(await statusOf(`guess-${guesses++}`, ...from(index)));
    return statuses;
  };
  return { send, statusOf, guess };
}

test('after ten wrong tokens an address waits, twice as long each time, and learns nothing meanwhile', async () => {
  const { send, statusOf, guess } = await guardedBy(CHOSEN);
  expect(await guess(11)).toEqual([...Array(10).fill(401), 429]);
  expect([await statusOf(CHOSEN), await statusOf(CHOSEN, '192.0.2.2')]).toEqual([429, 200]);
  vi.advanceTimersByTime(1000);
  expect([await statusOf(CHOSEN), ...(await guess(1))]).toEqual([200, 401]);
  const refusal = await send('another');
  expect([refusal.headers['retry-after'], refusal.json().code]).toEqual(['2', 'TOO_MANY_ATTEMPTS']);
});

test('the addresses of one IPv6 subscriber count as one', async () => {
  const { guess } = await guardedBy(CHOSEN);
  expect((await guess(11, (index) => [`2001:db8::${index + 1}`])).at(-1)).toBe(429);
  expect(await guess(1, () => ['2001:db8:0:1::1'])).toEqual([401]);
});

test('a generated token is never locked out, even by a guesser at the same address', async () => {
  const token = generateToken();
  const { statusOf, guess } = await guardedBy(token);
  expect([(await guess(11)).at(-1), await statusOf(token)]).toEqual([429, 200]);
});

test('a program that keeps sending an old token locks out no one', async () => {
  const { statusOf } = await guardedBy(CHOSEN);
  for (let count = 0; count < 20; count++) expect(await statusOf('the-old-one')).toBe(401);
  expect(await statusOf(CHOSEN)).toBe(200);
});

test('behind a proxy, a guesser waits alone, whatever it puts in X-Forwarded-For', async () => {
  const { statusOf, guess } = await guardedBy(CHOSEN);
  expect((await guess(200, () => ['127.0.0.1', '192.0.2.7, 198.51.100.66'])).at(-1)).toBe(429);
  expect(await statusOf(CHOSEN, '127.0.0.1', '192.0.2.7')).toBe(200);
});

test('a guesser that names a new client each time is slowed too, and those who were let in still are', async () => {
  const { statusOf, guess } = await guardedBy(CHOSEN);
  expect(await statusOf(CHOSEN, '127.0.0.1', '192.0.2.7')).toBe(200);
  expect((await guess(101, (index) => ['127.0.0.1', `198.51.100.${index}`])).slice(-2)).toEqual([401, 429]);
  expect(await statusOf(CHOSEN, '127.0.0.1', '192.0.2.7')).toBe(200);
});

test('a token is weak if it is short or repeats itself', () => {
  const weak = [
    'a',
    'fifteen-letters',
    'a'.repeat(64),
    'password'.repeat(4),
    'aaaaaaaabbbbbbbbc',
    `abcdef${' '.repeat(32)}`,
  ];
  expect([...weak, CHOSEN, generateToken()].filter(weaknessOfToken)).toEqual(weak);
});

test('only a loopback address keeps other machines out', () => {
  const open = ['0.0.0.0:80', '[::]:80', '192.168.1.2:80', 'udp:0.0.0.0:5060', 'TLS:[2001:db8::1]', 'ws:10.0.0.1'];
  const closed = ['127.0.0.1:80', 'localhost:80', '[::1]:80', 'udp:127.8.0.1:0', 'wss:[0::1]', '[::ffff:127.0.0.1]:80'];
  expect([...open, ...closed].filter(isBeyondLoopback)).toEqual(open);
});
