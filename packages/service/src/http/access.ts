import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import type { Logger } from '../log.ts';
import { isSameSecret } from '../secrets.ts';
import { HttpError } from './server.ts';
import { TokenGuard, type TokenRequest } from './token-guard.ts';

/** RFC 6750 §2.1. */
export function hasBearer({ authorization = '' }: IncomingHttpHeaders, token: string): boolean {
  const [, given] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
  return given !== undefined && isSameSecret(given, token);
}

/** An `onRequest` hook that answers 401 to a request without the token, and 429 to a client that keeps guessing. */
export function requireBearer(token: string, logger?: Pick<Logger, 'warn'>): (request: TokenRequest) => Promise<void> {
  const guard = new TokenGuard(token, logger);
  return async (request) => {
    const { headers } = request;
    if (headers.authorization === undefined || !guard.admit(request, headers.authorization, hasBearer(headers, token)))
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
