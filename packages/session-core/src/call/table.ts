import type { Random } from '@tipring/runtime';
import type { CallIdentity } from '../model/identity.ts';
import { CallKernel, type CallLink, type KernelServices } from './kernel.ts';

/** Makes calls, and holds them until they reach a final state. */
export class CallTable implements Iterable<CallKernel> {
  readonly #services: KernelServices;
  readonly #random: Random;
  readonly #byId = new Map<string, CallKernel>();
  readonly #secondLegs = new Set<CallKernel>();

  /** `services.onEvent` hears the events of every call. */
  constructor(services: KernelServices, random: Random) {
    this.#random = random;
    this.#services = {
      ...services,
      onEvent: (call, event) => {
        if (event.type === 'stateChanged' && call.phase.name === 'ended') this.#delete(call);
        services.onEvent(call, event);
      },
    };
  }

  /** As `maxCalls` counts them. */
  get count(): number {
    return this.#byId.size - this.#secondLegs.size;
  }

  get(id: string): CallKernel | undefined {
    return this.#byId.get(id);
  }

  /** Only a call that is taken up after a restart has an `id` already. */
  create(
    direction: 'incoming' | 'outgoing',
    identity: CallIdentity,
    replaces?: CallKernel,
    id: string = this.#random.hex(12),
  ): CallKernel {
    const call = new CallKernel(this.#services, id, direction, identity, replaces);
    this.#byId.set(id, call);
    this.#services.onEvent(call, { type: 'created' });
    return call;
  }

  /** Makes each the other's peer. From now on the two count as one. */
  pair(first: CallKernel, second: CallKernel, link?: CallLink): void {
    this.#secondLegs.delete(first);
    this.#secondLegs.add(second);
    first.pairWith(second, link);
    second.pairWith(first, link);
  }

  [Symbol.iterator](): Iterator<CallKernel> {
    return this.#byId.values();
  }

  #delete(call: CallKernel): void {
    this.#byId.delete(call.id);
    this.#secondLegs.delete(call);
    // One that lives on in a bridge is a call of its own.
    if (call.peer?.peer === call) this.#secondLegs.delete(call.peer);
  }
}
