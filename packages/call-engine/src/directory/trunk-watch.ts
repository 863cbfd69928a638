import { isDeepStrictEqual } from 'node:util';
import type { Logger, Probe, RegisterOptions, Registration, Reply, SessionManager } from '@tipring/session-core';
import { escapeNumber } from '../route/number.ts';
import { credentialsOf, type Trunk, uriAt } from './trunk.ts';

/** How a trunk is doing. It holds no secret. */
export interface TrunkStatus {
  readonly name: string;
  readonly uri: string | undefined;
  readonly allow: readonly string[];
  /** Undefined if it is not probed, and no registration with it has had an outcome. */
  readonly isUp: boolean | undefined;
  /** Undefined if we do not register with it. */
  readonly isRegistered: boolean | undefined;
  /** To the latest REGISTER. */
  readonly lastReply: Reply | undefined;
}

interface Account {
  readonly options: RegisterOptions;
  readonly ending: AbortController;
  /** Absent during the first attempt. */
  registration?: Registration;
}

const PROBE_INTERVAL_MS = 30_000;

/** Keeps a trunk's registration and its probe, and so knows whether it is up. Both end with the manager. */
export class TrunkWatch {
  readonly #manager: SessionManager;
  readonly #logger: Logger | undefined;
  #probing: { readonly options: object; readonly probe: Probe } | undefined;
  #account: Account | undefined;

  constructor(manager: SessionManager, logger: Logger | undefined) {
    this.#manager = manager;
    this.#logger = logger;
  }

  get state(): Pick<TrunkStatus, 'isUp' | 'isRegistered' | 'lastReply'> {
    const registration = this.#account?.registration;
    const signs = [registration?.isRegistered, this.#probing?.probe.isUp].filter((sign) => sign !== undefined);
    return {
      isUp: signs.length > 0 ? signs.every(Boolean) : undefined,
      isRegistered: this.#account && registration?.isRegistered === true,
      lastReply: registration?.lastReply,
    };
  }

  /** A probe or a registration whose settings are as before is left alone. */
  follow(trunk: Trunk, hasAlternative: boolean): void {
    this.#probe(trunk, trunk.probeIntervalMs ?? (hasAlternative ? PROBE_INTERVAL_MS : 0));
    const options = trunk.register ? accountOf(trunk) : undefined;
    const old = this.#account;
    if (isDeepStrictEqual(options, old?.options)) return;
    // A carrier that keeps one binding for an account would lose the new one to a late removal of the old.
    const isRenewed = old?.options.uri === options?.uri && old?.registration?.isRegistered;
    const removed = isRenewed ? old.registration?.stop() : undefined;
    old?.ending.abort();
    this.#account = options && { options, ending: new AbortController() };
    const account = this.#account;
    if (!account) return;
    // Not awaited: a carrier that is silent must not hold up the start.
    this.#register(account, removed).catch(
      (err) =>
        account.ending.signal.aborted || this.#logger?.error({ err, trunk: trunk.name }, 'Trunk cannot register'),
    );
  }

  stop(): void {
    this.#probing?.probe.stop();
    this.#account?.ending.abort();
  }

  #probe(trunk: Trunk, intervalMs: number): void {
    const { name, uri, outboundProxy } = trunk;
    const options = { uri, intervalMs, credentials: credentialsOf(trunk), outboundProxy };
    if (isDeepStrictEqual(options, this.#probing?.options)) return;
    this.#probing?.probe.stop();
    this.#probing = undefined;
    if (uri === undefined || intervalMs === 0) return;
    const probe = this.#manager
      .probe(uri, { intervalMs, credentials: options.credentials, outboundProxy })
      .on('down', () => this.#logger?.warn({ trunk: name }, 'Trunk is down'))
      .on('up', () => this.#logger?.info({ trunk: name }, 'Trunk is up'));
    this.#probing = { options, probe };
  }

  async #register(account: Account, removed: Promise<void> | undefined): Promise<void> {
    const { options, ending } = account;
    if (removed) await removed;
    const registration = await this.#manager.register({ ...options, signal: ending.signal });
    account.registration = registration;
    const { trunk } = options;
    let wasRegistered = false;
    const onOutcome = (): void => {
      const { isRegistered, lastReply } = registration;
      if (isRegistered && !wasRegistered) this.#logger?.info({ trunk }, 'Trunk is registered');
      if (!isRegistered && lastReply) this.#logger?.warn({ trunk, ...lastReply }, 'Trunk failed to register');
      wasRegistered = isRegistered;
    };
    registration.on('registered', onOutcome).on('failed', onOutcome);
    onOutcome();
  }
}

function accountOf(trunk: Trunk): RegisterOptions {
  const { name, outboundProxy, registerExpiresMs: expiresMs, fromDomain } = trunk;
  const user = escapeNumber(trunk.fromUser ?? trunk.username ?? '');
  const registrar = (trunk.uri ?? '').replace(/:[^@]*@/, ':');
  const uri = fromDomain ? `${registrar.split(':', 1)[0]}:${user}@${fromDomain}` : uriAt(trunk, user);
  return { uri, registrar, credentials: credentialsOf(trunk), trunk: name, expiresMs, outboundProxy };
}
