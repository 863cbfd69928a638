import type { Authenticator, IncomingRequest, Refusal, UserAgent } from '@tipring/dialog-core';
import { AddressSet } from '@tipring/runtime';
import type { Credentials } from '@tipring/sip-core';
import type { Identity, Particulars } from '../call/identity.ts';
import { SessionError } from '../error.ts';
import type { Registration } from '../trunk/registration.ts';
import { type AuthOptions, checkCredentials, type TrustedPeer } from './auth-options.ts';
import { NO_PASSWORD, passwordTagOf } from './stale-contacts.ts';

export interface Admission extends Identity {
  readonly credentials?: Credentials | undefined;
  /** For a REGISTER: which password it gave. */
  readonly passwordTag?: string | undefined;
}

/** An INVITE that was turned away before it became a call. A bare challenge is none. */
export interface RefusedCall extends Pick<Particulars, 'target' | 'from' | 'source'> {
  readonly sipCallId: string;
  readonly status: number;
  /** `wrong-name`: the password was right, but From names someone else. */
  readonly reason: 'wrong-password' | 'wrong-name' | 'too-many-calls' | 'shutdown';
}

export interface Denial extends Refusal {
  readonly why?: RefusedCall['reason'] | undefined;
}

type Trunk = Omit<TrustedPeer, 'addresses'>;

const NOBODY: Admission = { authenticatedAs: undefined, trunk: undefined, passwordTag: NO_PASSWORD };

/** Settles who is calling, before any handler runs. */
export class Gate {
  readonly registrations: Set<Registration> = new Set();
  /** Absent if everyone is admitted. */
  readonly authenticator: Authenticator | undefined;
  #trusted: readonly (Trunk & { readonly addresses: AddressSet })[] = [];

  constructor(agent: UserAgent, options: AuthOptions | 'none' | undefined) {
    const auth = options === 'none' ? undefined : options;
    this.authenticator = auth && agent.createAuthenticator({ ...auth, secret: (user) => auth.secret?.(user) });
    this.trust(auth?.trusted);
  }

  trust(peers: AuthOptions['trusted'] = []): void {
    this.#trusted = peers.map((entry) => {
      const peer = typeof entry === 'string' ? { name: entry, addresses: [entry] } : entry;
      try {
        if (typeof peer?.name !== 'string' || peer.name === '' || !Array.isArray(peer.addresses))
          throw new TypeError('each is an address, a network, or { name, addresses }');
        checkCredentials(peer.credentials);
        return { ...peer, addresses: new AddressSet(peer.addresses) };
      } catch (cause) {
        throw new SessionError('INVALID_ARGUMENT', `auth.trusted: ${(cause as Error).message}`, { cause });
      }
    });
  }

  /** Whether someone with this identity could call us. */
  admits({ authenticatedAs, trunk }: Identity): boolean {
    return !this.authenticator || authenticatedAs !== undefined || trunk !== undefined;
  }

  trunkAt(address: string): Trunk | undefined {
    return this.#trusted.find(({ addresses }) => addresses.has(address));
  }

  async admit(request: IncomingRequest): Promise<Admission | Denial> {
    const { method, from, to } = request.message;
    const isRegister = method === 'REGISTER';
    const trunk = isRegister || this.authenticator?.hasCredentials(request) ? undefined : this.#trunkOf(request);
    if (trunk) return { authenticatedAs: undefined, trunk: trunk.name, credentials: trunk.credentials };
    if (!this.authenticator) return NOBODY;

    const result = await this.authenticator.verify(request);
    if ('status' in result) return { ...result, why: result.isWrongPassword ? 'wrong-password' : undefined };
    const { user, password } = result;
    const claimed = (isRegister ? to : from).uri.user;
    // A caller who withholds their number is still who their password says (RFC 3323 §4.1.1.3).
    const isAnonymous = !isRegister && claimed?.toLowerCase() === 'anonymous';
    return claimed === user || isAnonymous
      ? { authenticatedAs: user, trunk: undefined, passwordTag: isRegister ? passwordTagOf(user, password) : undefined }
      : { status: 403, reason: 'Not Your Name', why: 'wrong-name' };
  }

  #trunkOf(request: IncomingRequest): Trunk | undefined {
    const registrations = [...this.registrations];
    const addressed = registrations.find(({ client }) => client.isAddressedBy(request));
    const ofLine = (line?: Registration): Trunk | undefined =>
      line && { name: line.trunk, credentials: line.credentials };
    if (addressed) return ofLine(addressed);
    const { uri, to } = request.message;
    const sentBy = registrations.filter(({ client }) => client.isSenderOf(request));
    const named = sentBy.find((each) => each.uri.user === uri.user || each.uri.user === to.uri.user);
    return ofLine(named) ?? this.trunkAt(request.source.address) ?? ofLine(sentBy[0]);
  }
}
