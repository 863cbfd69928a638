import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { isSameSecret } from '../secrets.ts';
import { HttpError } from './server.ts';

/** RFC 6750 §2.1. */
export function hasBearer({ authorization = '' }: IncomingHttpHeaders, token: string): boolean {
  const [, given] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
  return given !== undefined && isSameSecret(given, token);
}

/** An `onRequest` hook that answers 401 to a request without the token. */
export function requireBearer(token: string): (request: { headers: IncomingHttpHeaders }) => Promise<void> {
  return async ({ headers }) => {
    if (!hasBearer(headers, token))
      throw new HttpError(401, 'UNAUTHORIZED', 'Send the token, as "Authorization: Bearer <token>"');
  };
}

/** False if a browser sent the request for a page of another origin. A program names none, and so passes. */
export function isSameOrigin({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): boolean {
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  return origin === undefined || (URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
}

/** Against DNS rebinding: whether `Host` is an IP address, localhost or one of `names`, none of which a stranger owns. */
export function isOwnHost({ host = '' }: IncomingHttpHeaders, names: readonly string[] = []): boolean {
  const [, v6, other] = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
  const name = v6 ?? other ?? '';
  return isIP(name) !== 0 || name === 'localhost' || names.some((each) => each.toLowerCase() === name);
}
