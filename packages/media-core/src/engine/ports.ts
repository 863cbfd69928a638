import type { PortPool } from '@tipring/rtp-core';
import { type Clock, type Endpoint, formatEndpoint, type Logger } from '@tipring/runtime';
import { MediaError } from '../error.ts';
import type { MediaSnapshot } from '../session/snapshot.ts';
import { legStateAfter } from '../session/successor.ts';
import type { TransportState } from '../worker/transport/transport.ts';
import { Link } from './link.ts';
import { type LegSupplier, type OpenLeg, Spares } from './spares.ts';
import type { WorkerHandle } from './worker-handle.ts';

/** What a leg's ports are opened with. */
export type PeerSetup = Pick<TransportState, 'signallingAddress' | 'protection'>;

interface PortsOptions {
  readonly pool: PortPool;
  readonly clock: Clock;
  readonly logger: Logger;
  /** Spare legs save nothing on the engine's own thread. */
  readonly hasThreads: boolean;
  /** Throws if a worker is gone because the engine has stopped. */
  readonly checkRunning: () => void;
}

/** The engine's range of ports: has a worker bind a pair, and says in a user's terms why it could not. */
export class Ports implements LegSupplier {
  readonly #options: PortsOptions;
  readonly #pool: PortPool;
  readonly #spares: Spares | undefined;

  constructor(options: PortsOptions) {
    this.#options = options;
    this.#pool = options.pool;
    this.#spares = options.hasThreads ? new Spares(options.clock, this) : undefined;
  }

  get available(): number {
    return this.#pool.available;
  }

  /** A leg for a session: one that is open already, if there is one. */
  async take(worker: WorkerHandle, address: string, peerSetup: PeerSetup): Promise<OpenLeg> {
    const { signallingAddress, protection } = peerSetup;
    const spare = protection ? undefined : this.#spares?.take(worker, address);
    if (signallingAddress !== undefined) spare?.link.send({ type: 'setSignallingAddress', signallingAddress });
    return spare ?? this.open(worker, address, peerSetup);
  }

  async open(
    worker: WorkerHandle,
    address: string,
    peerSetup: PeerSetup = { signallingAddress: undefined },
  ): Promise<OpenLeg> {
    const link = new Link(worker, this.#options.logger);
    try {
      const [port, checkpoint] = await this.bind(address, (local) =>
        link.request({ type: 'open', state: { transport: { local, ...peerSetup } } }),
      );
      return { link, port, checkpoint };
    } catch (error) {
      link.close();
      throw error;
    }
  }

  async discard({ link, port }: OpenLeg): Promise<void> {
    await link.request({ type: 'close', isSilent: true }).catch(() => {});
    link.close();
    this.release(port);
  }

  close(): void {
    this.#spares?.close();
  }

  release(port: number): void {
    this.#pool.release(port);
  }

  /** `open` gives nothing if the worker is gone. */
  async bind<T>(address: string, open: (local: Endpoint) => Promise<T | undefined>): Promise<[number, T]> {
    try {
      return await this.#pool.acquire<[number, T]>(async (port) => {
        const reply = await open({ address, port });
        if (reply) return [port, reply];
        this.#options.checkRunning();
        throw new MediaError(
          'WORKER_FAILED',
          `The media worker died while it was opening ${formatEndpoint({ address, port })}`,
        );
      });
    } catch (error) {
      if (error instanceof MediaError) throw error;
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === 'RESOURCE_EXHAUSTED') throw new MediaError(code, message, { cause: error });
      const isOurFault = code === 'EADDRNOTAVAIL' || code === 'EAFNOSUPPORT';
      const reason = isOurFault ? 'it is not an address of this machine' : message;
      throw new MediaError(
        isOurFault ? 'INVALID_ARGUMENT' : 'RESOURCE_EXHAUSTED',
        `Cannot bind media to ${address}: ${reason}`,
        { cause: error },
      );
    }
  }

  /** Opens a leg on the very ports that it had. */
  async openAgain(worker: WorkerHandle, snapshot: MediaSnapshot): Promise<OpenLeg> {
    const link = new Link(worker, this.#options.logger);
    const { bound } = snapshot.place;
    const wanted = [bound.port, snapshot.negotiator.video?.port].filter((port) => port !== undefined);
    const claimed = wanted.filter((port) => this.#pool.claim(port));
    try {
      if (claimed.length < wanted.length) throw new Error('another session has it');
      const state = legStateAfter(snapshot, this.#options.clock.wallTime());
      const checkpoint = await link.request({ type: 'open', state });
      if (!checkpoint) throw new Error('the media worker is gone');
      return { link, port: bound.port, checkpoint };
    } catch (cause) {
      link.close();
      for (const port of claimed) this.#pool.release(port);
      const message = `Cannot bind media to ${formatEndpoint(bound)} again: ${(cause as Error).message}`;
      throw new MediaError('RESOURCE_EXHAUSTED', message, { cause });
    }
  }
}
