import { GuardedEmitter } from '@tipring/runtime';
import { type Credentials, Uri } from '@tipring/sip-core';
import { checkCredentials } from '../admission/auth-options.ts';
import type { Context } from '../context.ts';
import { checked, SessionError } from '../error.ts';

/** How a peer is asked whether it is up. */
export interface ProbeOptions {
  /** At least 1 s. Default 30 s. */
  readonly intervalMs?: number;
  readonly credentials?: Credentials;
  readonly outboundProxy?: string;
}

/** Watches a peer with OPTIONS. Silence for 5 s, 408 and 503 mean down; any other response means up. */
export class Probe extends GuardedEmitter<{ up: []; down: [] }> {
  #isUp = true;
  readonly #stop: () => void;

  /** @internal `running` holds it until it is stopped. */
  constructor(context: Context, uri: string | Uri, options: ProbeOptions, running: Set<Probe>) {
    super((error) => context.report(error));
    const { intervalMs = 30_000, credentials, outboundProxy } = options;
    if (!(intervalMs >= 1000))
      throw new SessionError('INVALID_ARGUMENT', `intervalMs must be at least 1000, not ${intervalMs}`);
    checkCredentials(credentials);
    const destination = checked(() => context.agent.destinationOf(Uri.from(uri), outboundProxy));
    const stopAsking = context.agent.probe(destination, { intervalMs, credentials }, (isUp) => {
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
