import type { Direction } from '@tipring/media-client';
import type { ParticipantOptions } from '@tipring/media-core';
import { Refusal } from '../control/refusal.ts';
import type { Session } from '../session/session.ts';
import { Endpoint } from './endpoint.ts';
import { openLocalPair } from './local-pair.ts';

/** One end of a link between two sessions. */
export class BridgeEndpoint extends Endpoint {
  readonly type = 'bridge';
  readonly codec = 'L16/48000';
  #other: BridgeEndpoint | undefined;

  static async createPair(from: Session, to: Session, direction: Direction): Promise<[Endpoint, Endpoint]> {
    for (const session of [from, to]) session.checkCapacity();
    const [ours, theirs] = await openLocalPair(from, to);
    const near = new BridgeEndpoint(from, ours, direction, 'connected');
    const far = new BridgeEndpoint(to, theirs, direction, 'connected');
    near.#other = far;
    far.#other = near;
    try {
      return [from.admit(near), to.admit(far)];
    } catch (error) {
      await near.remove();
      throw error;
    }
  }

  /** With both ends in one session, everyone there would hear their own echo. */
  override checkTransfer(target: Session): void {
    if (this.#other?.session === target) throw new Refusal("The target holds the bridge's other end", 'INVALID_PARAMS');
  }

  override async remove(): Promise<void> {
    const other = this.#other;
    this.#other = undefined;
    if (other) await Promise.all([super.remove(), other.remove()]);
  }

  /** Links do not hear each other, so no ring of sessions can feed back. */
  protected override get participantOptions(): ParticipantOptions {
    return { isolated: true };
  }
}
