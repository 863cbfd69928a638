import { type DigestOptions, parseListenAddress, type SipOptions } from '@tipring/dialog-core';
import { findUnknownKey, isLoopback, type KnownKeys } from '@tipring/runtime';
import type { Credentials } from '@tipring/sip-core';
import { checked, SessionError } from '../model/error.ts';

/** Addresses whose calls need no password, and the `trunk` that those calls get. */
export interface TrustedPeer {
  /** Becomes the `trunk` of its calls. */
  readonly name: string;
  /** Addresses and networks. */
  readonly addresses: readonly string[];
  /** For when it challenges our requests within its calls. */
  readonly credentials?: Credentials;
}

/** Who may call and register: users by their passwords, and peers by their addresses. */
export interface AuthOptions extends Partial<DigestOptions> {
  /** Who may call without a password. A bare address or network is its own name. */
  readonly trusted?: readonly (string | TrustedPeer)[];
}

const KEYS = { secret: 1, trusted: 1, realm: 1, algorithms: 1 } satisfies KnownKeys<AuthOptions>;
const ALGORITHMS = ['MD5', 'SHA-256', 'SHA-512-256'];

/** Throws if `auth` is malformed, or is left out although other machines can reach the manager. */
export function checkAuth(auth: AuthOptions | 'none' | undefined, sip: SipOptions): void {
  const problem = auth === undefined ? findOpenPort(sip) : auth === 'none' ? undefined : findMistake(auth);
  if (problem) throw new SessionError('INVALID_ARGUMENT', problem);
}

function findOpenPort({ listen }: SipOptions): string | undefined {
  // The user agent has the message for a `listen` that is no list.
  const entries: readonly string[] = Array.isArray(listen) ? listen : [];
  const open = entries.find((entry) => !isLoopback(checked(() => parseListenAddress(entry)).address));
  if (open === undefined) return undefined;
  return (
    `Anyone who can reach ${open} could call, and register as any user. ` +
    "Give auth: { secret } for users with passwords, auth: { trusted } for peers by address, auth: {} to take calls only by your own registrations, or auth: 'none' to admit everyone"
  );
}

function findMistake(auth: AuthOptions): string | undefined {
  if (typeof auth !== 'object' || auth === null || Array.isArray(auth))
    return "auth must be an object such as { secret }, or 'none' to admit everyone";
  const { secret, algorithms = ALGORITHMS } = auth;
  if (secret !== undefined && typeof secret !== 'function')
    return "auth.secret must be a function that gives a user's password";
  if (!Array.isArray(algorithms) || algorithms.length === 0 || algorithms.some((name) => !ALGORITHMS.includes(name)))
    return `auth.algorithms must be some of ${ALGORITHMS.join(', ')}`;
  return findUnknownKey('auth', auth, KEYS);
}
