import type { UserAgent } from '@tipring/dialog-core';
import { GuardedEmitter, type KnownKeys } from '@tipring/runtime';
import { type Credentials, Uri } from '@tipring/sip-core';
import { checked, SessionError } from '../model/error.ts';
import { known } from '../model/options.ts';
import { checkCredentials } from '../model/target.ts';
import type { Application } from '../operations/application.ts';

/** How a peer is asked whether it is up. */
export interface ProbeOptions {
  /** At least 1 s. Default 30 s. */
  readonly intervalMs?: number;
  readonly credentials?: Credentials;
  readonly outboundProxy?: string;
}

const KEYS: KnownKeys<ProbeOptions> = { intervalMs: 1, credentials: 1, outboundProxy: 1 };

/** Watches a peer with OPTIONS. Silence for 5 s, 408 and 503 mean down; any other response means up. */
export class Probe extends GuardedEmitter<{ up: []; down: [] }> {
  #isUp = true;
  readonly #stop: () => void;

  /** @internal `running` holds it until it is stopped. */
  constructor(
    agent: UserAgent,
    application: Application,
    uri: string | Uri,
    options: ProbeOptions,
    running: Set<Probe>,
  ) {
    super((error) => application.report(error));
    const { intervalMs = 30_000, credentials, outboundProxy } = known('probe', options, KEYS);
    if (!(intervalMs >= 1000))
      throw new SessionError('INVALID_ARGUMENT', `intervalMs must be at least 1000, not ${intervalMs}`);
    checkCredentials(credentials);
    const destination = checked(() => agent.destinationOf(Uri.from(uri), outboundProxy));
    const stopAsking = agent.probe(destination, { intervalMs, credentials }, (isUp) => {
      if (isUp === this.#isUp) return;
      this.#isUp = isUp;
      this.emit(isUp ? 'up' : 'down');
    });
    running.add(this);
    this.#stop = () => {
      running.delete(this);
      stopAsking();
    };
  }

  /** True until shown otherwise. */
  get isUp(): boolean {
    return this.#isUp;
  }

  stop(): void {
    this.#stop();
  }
}
