import type { SessionPorts } from '../session/core.ts';
import type { PortGroup } from './bound-port-pool.ts';
import type { WorkerLink } from './link.ts';
import type { OpenLeg, PeerSetup, Ports } from './ports.ts';

/** The ports that one session holds, from its start until they go back to the range or to the pool. */
export class PortLease implements SessionPorts {
  videoPort: number | undefined;
  readonly #ports: Ports;
  readonly #link: WorkerLink;
  readonly #address: string;
  readonly #port: number;
  readonly #videoPeer: PeerSetup;
  #keptBy: PortGroup | undefined;

  constructor(ports: Ports, { link, port }: OpenLeg, address: string, videoPeer: PeerSetup) {
    this.#ports = ports;
    this.#link = link;
    this.#address = address;
    this.#port = port;
    this.#videoPeer = videoPeer;
  }

  async bindVideo(): Promise<number> {
    [this.videoPort] = await this.#ports.bind(this.#address, (local) =>
      this.#link.request({ type: 'openVideo', transport: { local, ...this.#videoPeer } }),
    );
    return this.videoPort;
  }

  offerToPool(): number | undefined {
    this.#keptBy = this.#ports.pool.groupToKeep(this.#link.home, this.#address);
    return this.#keptBy?.link?.id;
  }

  release(hasClosedInOrder: boolean): void {
    if (this.#keptBy && hasClosedInOrder) this.#ports.pool.giveBack(this.#keptBy, this.#port);
    else this.#ports.release(this.#port);
    if (this.videoPort !== undefined) this.#ports.release(this.videoPort);
  }
}
