import { bindPair, type PacketListener, type SocketPair } from '@tipring/rtp-core';
import type { Endpoint } from '@tipring/runtime';
import type { WorkerContext } from '../context.ts';

/** The last call's packets are expected for this long after its end. */
const LATE_PACKETS_MS = 1000;

/** The sockets that this worker keeps bound for the main thread's pool. Whatever comes to them is dropped. */
export class IdleSockets {
  readonly #context: WorkerContext;
  /** By RTP port. */
  readonly #pairs = new Map<number, SocketPair>();

  constructor(context: WorkerContext) {
    this.#context = context;
  }

  async bind(local: Endpoint, pool: number): Promise<true> {
    const listener = this.#listenerFor(local.port, pool, Number.NEGATIVE_INFINITY);
    this.#pairs.set(local.port, await bindPair(this.#context.io, local, listener, listener));
    return true;
  }

  /** Takes the sockets of a leg that has closed. */
  keep(pair: SocketPair, pool: number): void {
    const { port } = pair.rtp.local;
    const listener = this.#listenerFor(port, pool, this.#context.clock.now() + LATE_PACKETS_MS);
    pair.rtp.setListener(listener);
    pair.rtcp.setListener(listener);
    this.#pairs.set(port, pair);
  }

  take(port: number): SocketPair | undefined {
    const pair = this.#pairs.get(port);
    this.#pairs.delete(port);
    return pair;
  }

  async unbind(ports: readonly number[]): Promise<true> {
    const pairs = ports.flatMap((port) => this.take(port) ?? []);
    await Promise.all(pairs.flatMap(({ rtp, rtcp }) => [rtp.close(), rtcp.close()]));
    return true;
  }

  /** Tells the pool, once, of a packet that comes when the port should be quiet. */
  #listenerFor(port: number, pool: number, quietFromMs: number): PacketListener {
    let hasReported = false;
    return ({ arrivalMs }) => {
      if (hasReported || arrivalMs < quietFromMs) return;
      hasReported = true;
      this.#context.emit(pool, 0, { type: 'strayPackets', port });
    };
  }
}
