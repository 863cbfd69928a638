import type { Bridge, Call } from '@tipring/session-core';
import { EngineError } from '../../error.ts';
import type { AgentCall, SupervisionMode } from '../snapshot.ts';
import type { Exchange } from './exchange.ts';
import { isAnswered, isOver, whenEnding } from './leg.ts';
import type { SavedSupervisor } from './saved.ts';

/** The agent's call that supervisors join. */
export interface SupervisedCall {
  readonly agent: string;
  readonly leg: Call;
  readonly isTalking: boolean;
  changed(): void;
}

interface Supervisor {
  mode: SupervisionMode;
  /** Resolves with whether they have answered. */
  joined: Promise<boolean>;
  leg?: Call;
  isSeated?: boolean;
}

const MAX_SUPERVISORS = 8;
const RING_MS = 30_000;

/** Those who listen to one agent's call. They go wherever the agent goes, and leave when the agent does. */
export class Supervisors {
  readonly #exchange: Exchange;
  readonly #handling: SupervisedCall;
  readonly #byName = new Map<string, Supervisor>();
  #bridge: Bridge | undefined;
  #isAside = false;

  constructor(exchange: Exchange, handling: SupervisedCall) {
    this.#exchange = exchange;
    this.#handling = handling;
  }

  get list(): AgentCall['supervisors'] {
    return [...this.#byName].flatMap(([name, { mode, isSeated }]) => (isSeated ? [{ name, mode }] : []));
  }

  save(): SavedSupervisor[] {
    return [...this.#byName].flatMap(([name, { mode, leg, isSeated }]) =>
      leg && isSeated ? [{ name, mode, leg: leg.id }] : [],
    );
  }

  /** For one who had joined in another process. */
  resume(name: string, mode: SupervisionMode, leg: Call): void {
    const supervisor = { mode, joined: Promise.resolve(true), isSeated: true };
    this.#byName.set(name, supervisor);
    this.#watch(name, supervisor, leg);
  }

  letGo(): void {
    for (const { leg } of this.#byName.values()) if (leg) this.#exchange.disown(leg);
    this.#byName.clear();
  }

  /** Rings the supervisor, or changes the mode of one who is ringing or there already. */
  async set(name: string, mode: SupervisionMode): Promise<void> {
    let supervisor = this.#byName.get(name);
    if (!supervisor) {
      if (this.#byName.size >= MAX_SUPERVISORS)
        throw new EngineError('UNAVAILABLE', `A call may have ${MAX_SUPERVISORS} supervisors`);
      supervisor = { mode, joined: Promise.resolve(false) };
      this.#byName.set(name, supervisor);
      supervisor.joined = this.#ring(name, supervisor);
    }
    supervisor.mode = mode;
    this.#seat(supervisor);
    if (await supervisor.joined) return;
    throw new EngineError('UNAVAILABLE', this.#handling.isTalking ? `${name} did not answer` : 'The call has ended');
  }

  dismiss(name: string): void {
    void this.#byName.get(name)?.leg?.hangup();
    if (this.#byName.delete(name)) this.#handling.changed();
  }

  dismissAll(): void {
    for (const name of [...this.#byName.keys()]) this.dismiss(name);
  }

  /** `isAside`: the caller is held in this bridge, and must not hear one who barges. */
  sit(bridge: Bridge, isAside: boolean): void {
    this.#bridge = bridge;
    this.#isAside = isAside;
    for (const supervisor of this.#byName.values()) this.#seat(supervisor);
  }

  async #ring(name: string, supervisor: Supervisor): Promise<boolean> {
    const { agent, leg: parent } = this.#handling;
    const isWanted = (): boolean => this.#byName.get(name) === supervisor;
    const options = { parent, from: { user: agent }, timeoutMs: RING_MS };
    const leg = await this.#exchange.dialUser(name, options).catch((error) => {
      if (isWanted()) this.dismiss(name);
      throw error;
    });
    this.#watch(name, supervisor, leg);
    if (!isWanted()) void leg.hangup();
    supervisor.isSeated = await isAnswered(leg);
    this.#seat(supervisor);
    return supervisor.isSeated;
  }

  #watch(name: string, supervisor: Supervisor, leg: Call): void {
    supervisor.leg = leg;
    this.#exchange.take(leg, 'aside');
    whenEnding(leg, () => {
      if (this.#byName.get(name) === supervisor && !this.#exchange.isHandedOver(leg)) this.dismiss(name);
    });
  }

  #seat({ leg, mode, isSeated }: Supervisor): void {
    if (!leg || !isSeated || isOver(leg)) return;
    const isForAgent = mode === 'whisper' || (mode === 'barge' && this.#isAside);
    this.#bridge?.add(leg, { listener: mode === 'listen', coach: isForAgent ? this.#handling.leg : undefined });
    this.#handling.changed();
  }
}
