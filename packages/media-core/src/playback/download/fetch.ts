import type { IncomingMessage } from 'node:http';
import { isIP, type LookupFunction } from 'node:net';
import { limitInterimResponses, type Resolver } from '@tipring/runtime';
import { admit, type Destinations } from './guard.ts';

export interface FetchRequest {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly allowed: Destinations;
  readonly resolver: Pick<Resolver, 'addresses'>;
  readonly signal: AbortSignal;
}

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

/** The response that has the file, with its body unread. Each step of the way passes the guard. */
export async function fetchGuarded(request: FetchRequest): Promise<IncomingMessage> {
  let { url, headers } = request;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await get(url, await admit(url, request.allowed, request.resolver), headers, request.signal);
    const { statusCode = 0 } = response;
    if (statusCode === 200) return response;
    response.destroy();
    const { location } = response.headers;
    if (!REDIRECTS.includes(statusCode) || !location) throw new Error(`the server answered ${statusCode}`);
    const next = new URL(location, url);
    if (url.protocol === 'https:' && next.protocol !== 'https:') throw new Error('it is redirected away from HTTPS');
    if (next.origin !== url.origin) headers = {};
    url = next;
  }
  throw new Error(`it is redirected more than ${MAX_REDIRECTS} times`);
}

async function get(
  url: URL,
  addresses: readonly string[],
  headers: FetchRequest['headers'],
  signal: AbortSignal,
): Promise<IncomingMessage> {
  const client = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  signal.throwIfAborted();
  const checked = addresses.map((address) => ({ address, family: isIP(address) }));
  const lookup: LookupFunction = (_name, _options, done) => process.nextTick(done, null, checked);
  // With an agent of its own, it takes no proxy, and no connection that was opened to another address.
  const options = {
    agent: false,
    lookup,
    autoSelectFamily: true,
    signal,
    headers: { 'user-agent': 'Tipring', ...headers },
  };
  return new Promise((resolve, reject) => {
    limitInterimResponses(client.get(url, options, resolve))
      .on('error', (error) => reject(error instanceof AggregateError ? error.errors[0] : error))
      .on('close', () => reject(new Error('the server closed the connection')));
  });
}
