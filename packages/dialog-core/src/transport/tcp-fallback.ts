import { type Clock, formatEndpoint } from '@tipring/runtime';
import type { Flow } from './flow.ts';
import type { Hop } from './locate.ts';

/** A peer whose firewall drops TCP silently must not delay the request for long. */
const CONNECT_TIMEOUT_MS = 1000;
const RETRY_AFTER_MS = 600_000;
const MAX_REMEMBERED = 10_000;

/** Finds a TCP connection for a request that is too large for UDP (RFC 3261 §18.1.1). No peer is waited for twice. */
export class TcpFallback {
  readonly #clock: Clock;
  readonly #open: (hop: Hop, timeoutMs: number) => Promise<Flow>;
  /** The peers that accepted no connection, with the time of the latest attempt. */
  readonly #withoutTcp = new Map<string, number>();

  constructor(clock: Clock, open: (hop: Hop, timeoutMs: number) => Promise<Flow>) {
    this.#clock = clock;
    this.#open = open;
  }

  /** Undefined if the peer has no TCP. Such a peer is tried again from time to time, in the background. */
  async connect(hop: Hop): Promise<Flow | undefined> {
    const key = formatEndpoint(hop);
    const triedAt = this.#withoutTcp.get(key);
    if (triedAt === undefined) return this.#try(key, hop);
    if (this.#clock.now() - triedAt >= RETRY_AFTER_MS) void this.#try(key, hop);
    return undefined;
  }

  async #try(key: string, hop: Hop): Promise<Flow | undefined> {
    const flow = await this.#open({ ...hop, transport: 'tcp' }, CONNECT_TIMEOUT_MS).catch(() => undefined);
    this.#withoutTcp.delete(key);
    if (!flow) this.#withoutTcp.set(key, this.#clock.now());
    const [oldest = key] = this.#withoutTcp.keys();
    if (this.#withoutTcp.size > MAX_REMEMBERED) this.#withoutTcp.delete(oldest);
    return flow;
  }
}
