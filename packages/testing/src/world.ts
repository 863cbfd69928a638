import {
  formatEndpoint,
  type HostOptions,
  type NetworkConditions,
  type Runtime,
  SimulatedNetwork,
  type VirtualClock,
} from '@tipring/runtime';
import {
  type CallStore,
  type RecoveryOptions,
  SessionManager,
  type SessionManagerOptions,
  type SipOptions,
  type SipTrace,
} from '@tipring/session-core';
import { MemoryStore } from './memory-store.ts';
import { Phone, type PhoneOptions, SIMULATED_TLS } from './phone.ts';
import { TRANSACTION_MS } from './phone-call.ts';
import { Process } from './process.ts';

/** A manager's options, and the network that it is put on. */
export interface SimulateOptions extends Omit<SessionManagerOptions, 'sip' | 'runtime' | 'recovery'> {
  /** `true` keeps calls in memory, through `crash` and `restart`. A store of your own will do too, but not a folder. */
  readonly recovery?: boolean | (Omit<RecoveryOptions, 'store'> & { readonly store?: CallStore });
  /** By default it listens on every transport: UDP and TCP on 5060, TLS on 5061, WebSocket on 5080 and 5443. */
  readonly sip?: Partial<SipOptions>;
  /** The same seed gives the same run. */
  readonly network?: NetworkConditions & { readonly seed?: number };
  /** The machine of the manager under test. Default address: 192.0.2.1. */
  readonly host?: Pick<HostOptions, 'nat' | 'publicAddress'> & { readonly addresses?: readonly string[] };
}

type ManagerOptions = Omit<SimulateOptions, 'network' | 'host'>;

const PORTS = { udp: 5060, tcp: 5060, tls: 5061, ws: 5080, wss: 5443 };
/** Once for a request, once for what its failure sets off, and once more to see that all is quiet. */
const WIND_DOWN_MS = 3 * TRANSACTION_MS;

/** Starts a manager on a simulated network, in virtual time. Nothing touches a real socket. */
export async function simulate(options: SimulateOptions = {}): Promise<World> {
  const { network: conditions, host, ...rest } = options;
  const world = new World(new SimulatedNetwork(conditions), host, rest);
  await world.restart();
  return world;
}

/** A manager under test, and the phones around it. Closing it fails if anything has leaked. */
export class World {
  readonly network: SimulatedNetwork;
  readonly clock: VirtualClock;
  /** Every SIP message that the manager has sent or received. */
  readonly trace: SipTrace[] = [];
  /** What its handlers and listeners have thrown. */
  readonly errors: unknown[] = [];
  readonly #machine: Runtime;
  readonly #addresses: readonly string[];
  readonly #store = new MemoryStore();
  readonly #phones: Phone[] = [];
  #options: ManagerOptions;
  #manager!: SessionManager;
  #process: Process | undefined;
  #isCrashed = false;
  #lastMessageAt = 0;
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(network: SimulatedNetwork, machine: SimulateOptions['host'], options: ManagerOptions) {
    const { addresses = ['192.0.2.1'], ...host } = machine ?? {};
    const listen = addresses.flatMap((address) =>
      Object.entries(PORTS).map(([transport, port]) => `${transport}:${formatEndpoint({ address, port })}`),
    );
    this.network = network;
    this.clock = network.clock;
    this.#machine = network.host(addresses, host);
    this.#addresses = host.publicAddress ? [host.publicAddress, ...addresses] : addresses;
    this.#options = { ...options, auth: options.auth ?? 'none', sip: { listen, tls: SIMULATED_TLS, ...options.sip } };
  }

  /** The manager under test. After `restart` it is another. */
  get manager(): SessionManager {
    return this.#manager;
  }

  /** Kills the manager as `kill -9` would. It needs the option `recovery`. */
  crash(): void {
    if (!this.#process) throw new Error('Only a manager that is simulated with the option recovery can be crashed');
    this.#process.kill();
    this.#isCrashed = true;
  }

  /**
   * Starts a manager on the same addresses and store, and kills the last if that still runs. A handler that has state of its
   * own should be made anew, and given in `changes`.
   */
  async restart(changes: ManagerOptions = {}): Promise<SessionManager> {
    if (this.#manager) this.crash();
    this.#options = { ...this.#options, ...changes, sip: { ...this.#options.sip, ...changes.sip } };
    const { recovery, sip, ...options } = this.#options;
    const { store = this.#store, ...limits } = typeof recovery === 'object' ? recovery : {};
    if (typeof store === 'string') throw new Error('A simulation keeps no calls in a folder: say recovery: true');
    const process = recovery ? new Process(this.#machine) : undefined;
    this.#process = process;
    const manager = await SessionManager.start({
      ...options,
      ...(process && {
        recovery: { ...limits, store: process.guard(store) },
        // Calls are recovered before `start` has resolved.
        handler: [{ onStart: (manager: SessionManager) => this.#observe(manager) }, options.handler ?? []].flat(),
      }),
      sip: { listen: [], ...sip },
      runtime: process?.runtime ?? this.#machine,
    });
    if (!process) this.#observe(manager);
    this.#isCrashed = false;
    return manager;
  }

  /** Adds a phone on a machine of its own. One name may have several. */
  phone(name: string, options: PhoneOptions = {}): Phone {
    const { nat, transport = 'udp' } = options;
    const count = this.#phones.length;
    const ending = `${100 + Math.floor(count / 250)}.${1 + (count % 250)}`;
    const address = options.address ?? (nat ? `192.168.1.${1 + (count % 250)}` : `198.51.${ending}`);
    const runtime = this.network.host(
      address,
      nat ? { nat: { publicAddress: `203.0.${113 + Math.floor(count / 100)}.${101 + (count % 100)}` } } : {},
    );
    const server = {
      address: this.#addresses.find((own) => own.includes(':') === address.includes(':')) ?? '',
      port: this.manager.addresses.find((at) => at.transport === transport)?.port ?? PORTS[transport],
    };
    const phone = new Phone(name, options, { runtime, clock: this.clock, address, server, errors: this.errors });
    this.#phones.push(phone);
    return phone;
  }

  /** Lets virtual time pass. */
  sleep(durationMs: number): Promise<void> {
    return this.clock.sleep(durationMs);
  }

  /** Hangs up what is left, stops everything, and throws if a call, dialog, transaction, port or timer outlives that. */
  close(): Promise<void> {
    this.#closed ??= this.#close().finally(() => this.clock.clear());
    return this.#closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #observe(manager: SessionManager): void {
    this.#manager = manager;
    manager.on('handlerError', (error) => this.errors.push(error));
    manager.on('sipMessage', (trace) => {
      this.trace.push(trace);
      this.#lastMessageAt = this.clock.now();
    });
  }

  async #close(): Promise<void> {
    if (this.#isCrashed) await this.restart();
    const { manager, network, clock } = this;
    const phones = (await Promise.allSettled(this.#phones.map((phone) => phone.manager))).flatMap((result) =>
      result.status === 'fulfilled' ? [result.value] : [],
    );
    for (const phone of this.#phones) phone.stopWaiting();
    network.conditions = {};
    network.intercept = undefined;
    await Promise.all(manager.calls.map((call) => call.hangup()));
    await clock.sleep(100);
    await Promise.all(phones.map((phone) => phone.stop()));
    await clock.sleep(WIND_DOWN_MS);

    const { calls, dialogs, mediaSessions, transactions } = manager.usage;
    // A probe or a registration that is still running has transactions by right.
    const isQuiet = clock.now() - this.#lastMessageAt > TRANSACTION_MS;
    let wasRunning = false;
    manager.once('stopped', () => {
      wasRunning = true;
    });
    await manager.stop();
    await clock.sleep(100);
    const counts = {
      calls,
      dialogs,
      'media sessions': mediaSessions,
      transactions: isQuiet ? transactions : 0,
      timers: clock.pendingTimers,
      'stored calls': wasRunning
        ? (await this.#store.load()).filter(({ id }) => !id.startsWith('document:')).length
        : 0,
    };
    const leaks = [
      ...Object.entries(counts).flatMap(([name, count]) => (count > 0 ? [`${name}: ${count}`] : [])),
      ...network.openSockets(),
    ];
    if (leaks.length > 0) throw new Error(`The simulation leaked ${leaks.join('; ')}`);
  }
}
