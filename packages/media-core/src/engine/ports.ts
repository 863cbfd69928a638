import type { PortPool } from '@tipring/rtp-core';
import type { Runtime } from '@tipring/runtime';
import { type Endpoint, formatEndpoint, type Logger } from '@tipring/runtime';
import { MediaError } from '../error.ts';
import { legStateAfter } from '../session/restored-leg.ts';
import type { MediaSnapshot } from '../session/snapshot.ts';
import type { Checkpoint } from '../worker/checkpoint.ts';
import { checkpointOfSeed, drawSeed } from '../worker/leg-seed.ts';
import type { TransportState } from '../worker/transport/transport.ts';
import { BoundPortPool } from './bound-port-pool.ts';
import { WorkerLink } from './link.ts';
import type { WorkerHandle } from './worker-handle.ts';

/** What a leg's ports are opened with. */
export type PeerSetup = Pick<TransportState, 'signallingAddress' | 'protection'>;

/** A leg on a worker, which no session has yet. */
export interface OpenLeg {
  readonly link: WorkerLink;
  readonly port: number;
  readonly checkpoint: Checkpoint;
}

interface PortsOptions {
  readonly range: PortPool;
  readonly runtime: Runtime;
  readonly logger: Logger;
  /** Throws if a worker is gone because the engine has stopped. */
  readonly checkRunning: () => void;
}

/** The engine's range of ports: has a worker bind a pair, and says in a user's terms why it could not. */
export class Ports {
  readonly pool: BoundPortPool;
  readonly #options: PortsOptions;
  readonly #range: PortPool;

  constructor(options: PortsOptions) {
    this.#options = options;
    this.#range = options.range;
    this.pool = new BoundPortPool(options.range, options.runtime.clock, options.logger);
  }

  get available(): number {
    return this.#range.available + this.pool.size;
  }

  /** A new leg on ports of the pool, if it has any. The worker hears of the leg along with its first command. */
  takeFromPool(worker: WorkerHandle, address: string, signallingAddress: string | undefined): OpenLeg | undefined {
    const port = this.pool.take(worker, address);
    if (port === undefined) return undefined;
    const { runtime, logger } = this.#options;
    const seed = drawSeed(runtime.random, runtime.clock.wallTime());
    const transport = { local: { address, port }, signallingAddress };
    const link = new WorkerLink(worker, logger, { type: 'start', transport, seed });
    return { link, port, checkpoint: checkpointOfSeed(seed) };
  }

  /** A new leg on ports that are bound for it. */
  async open(worker: WorkerHandle, address: string, peerSetup: PeerSetup): Promise<OpenLeg> {
    const link = new WorkerLink(worker, this.#options.logger);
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

  release(port: number): void {
    this.#range.release(port);
  }

  /** `open` gives nothing if the worker is gone. */
  async bind<T>(address: string, open: (local: Endpoint) => Promise<T | undefined>): Promise<[number, T]> {
    try {
      return await this.#range.acquire<[number, T]>(async (port) => {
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
      if (code === 'RESOURCE_EXHAUSTED' && this.pool.size > 0) {
        // The pool holds ports and file descriptors that a session needs now.
        await this.pool.drain();
        return this.bind(address, open);
      }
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
    const { bound } = snapshot.place;
    const wanted = [bound.port, snapshot.negotiator.video?.port].filter((port) => port !== undefined);
    if (wanted.some((port) => this.#range.isTaken(port))) await this.pool.drain();
    const link = new WorkerLink(worker, this.#options.logger);
    const claimed = wanted.filter((port) => this.#range.claim(port));
    try {
      if (claimed.length < wanted.length) throw new Error('another session has it');
      const state = legStateAfter(snapshot, this.#options.runtime.clock.wallTime());
      const checkpoint = await link.request({ type: 'open', state });
      if (!checkpoint) throw new Error('the media worker is gone');
      return { link, port: bound.port, checkpoint };
    } catch (cause) {
      link.close();
      for (const port of claimed) this.#range.release(port);
      const message = `Cannot bind media to ${formatEndpoint(bound)} again: ${(cause as Error).message}`;
      throw new MediaError('RESOURCE_EXHAUSTED', message, { cause });
    }
  }
}
