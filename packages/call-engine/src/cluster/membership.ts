import { type Clock, formatEndpoint, GuardedEmitter, type Logger, type Timer } from '@tipring/runtime';
import type { ClusterStore, Lease, Member } from './store/store.ts';

export interface MembershipEvents {
  /**
   * This node holds its lease, for the first time or after a break. Redis may be empty or out of date, and messages may
   * have been missed: put back what is yours, and read the rest again.
   */
  joined: [];
  /** Another node has appeared, or has come back after being given up. */
  arrived: [member: Member];
  /** Another node has left or is given up for dead. Never said merely because Redis went away or came back empty. */
  departed: [member: Member];
  /** The lease has been renewed, and `isSettled` is true. */
  settledBeat: [];
}

export interface MembershipSetup {
  readonly self: Member;
  /** Whether a node answers SIP within that time. Never rejects. */
  ping(member: Member, timeoutMs: number): Promise<boolean>;
  /** Finds out what the others took during a break, and lets go of it, before anything else hears of `joined`. */
  fence(): Promise<void>;
}

const BEATS_PER_LEASE = 6;
/** The time that the others are given to connect again, on top of a lease. */
const RECONNECT_MS = 500;
const CONFIRM_MS = 1000;

interface Other {
  readonly member: Member;
  /** When it last answered SIP, which it is asked only while its lease runs low. */
  answeredAt: number;
}

/**
 * Who is in the cluster. Each node renews a key that expires. A node is given up only when three things agree: its key
 * has expired, it does not answer SIP, and we ourselves have had Redis without a break for longer than a lease, so that
 * it has had its chance. A restart of Redis, or a node that has lost Redis alone, therefore costs no one their calls.
 */
export class Membership extends GuardedEmitter<MembershipEvents> {
  readonly leaseMs: number;
  readonly #store: ClusterStore;
  readonly #clock: Clock;
  readonly #logger: Logger;
  readonly #others = new Map<string, Other>();
  /** Given up, and still listed in Redis. */
  #departed = new Set<string>();
  #setup: MembershipSetup | undefined;
  #timer: Timer | undefined;
  /** For a lease of another's that will run out before the next beat. */
  #expiryTimer: Timer | undefined;
  #beating: Promise<void> | undefined;
  #isBeatDue = false;
  #isJoined = false;
  #failure: string | undefined;
  #steadySince = Number.POSITIVE_INFINITY;

  constructor(store: ClusterStore, leaseMs: number, clock: Clock, logger: Logger) {
    super((err) => logger.error({ err }, 'A listener failed'));
    this.leaseMs = leaseMs;
    this.#store = store;
    this.#clock = clock;
    this.#logger = logger;
    store.on('connected', () => this.beat());
    store.on('lost', () => {
      this.#isJoined = false;
    });
    store.on('nodesChanged', (leaver) => {
      if (leaver) this.#giveUp(leaver, 'A node has left');
      void this.beat();
    });
  }

  /** Absent until the manager listens. */
  get self(): Member | undefined {
    return this.#setup?.self;
  }

  /** The nodes that are not given up, as last known. */
  get others(): Member[] {
    return [...this.#others.values()].map(({ member }) => member);
  }

  /** The ids of those that are given up, until `forget` has been called for them. */
  get departed(): string[] {
    return [...this.#departed];
  }

  /** Whether Redis is there, and we hold our lease. */
  get isJoined(): boolean {
    return this.#isJoined;
  }

  /** Why this node does not hold its lease, while it does not. */
  get problem(): string | undefined {
    return this.#isJoined ? undefined : (this.#store.problem ?? this.#failure ?? 'This node does not hold its lease');
  }

  /** Whether every live node has had time to join and put back its state, so that what is missing is really gone. */
  get isSettled(): boolean {
    return this.#isJoined && this.#clock.now() - this.#steadySince >= this.leaseMs + RECONNECT_MS;
  }

  /** Whether it is this node, or one of the `others`. */
  has(id: string): boolean {
    return id === this.self?.id || this.#others.has(id);
  }

  /** Resolves after the first try, however that went. */
  join(setup: MembershipSetup): Promise<void> {
    this.#setup = setup;
    const tick = (): void => {
      this.#timer = this.#clock.setTimer(this.leaseMs / BEATS_PER_LEASE, tick);
      void this.beat();
    };
    tick();
    return this.#beating ?? Promise.resolve();
  }

  /** Renews the lease now. Resolves when a beat that began after this call is over, and never rejects. */
  beat(): Promise<void> {
    this.#isBeatDue = true;
    this.#beating ??= (async () => {
      while (this.#isBeatDue) {
        this.#isBeatDue = false;
        await this.#beatOnce().catch((err) => this.#onFailure(err));
      }
      this.#beating = undefined;
    })();
    return this.#beating;
  }

  /** Resolves once the lease is renewed and `fence` is done, or when Redis has had its chance. */
  confirm(): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        patience.cancel();
        this.off('joined', done);
        resolve();
      };
      const patience = this.#clock.setTimer(CONFIRM_MS, done);
      this.on('joined', done);
      void this.beat().then(() => this.#isJoined && done());
    });
  }

  /** Strikes a departed node from the list, once nothing of its is left to take. */
  async forget(id: string): Promise<void> {
    await this.#store.unlistNode(id);
  }

  async leave(): Promise<void> {
    const id = this.self?.id;
    this.#timer?.cancel();
    this.#expiryTimer?.cancel();
    this.#setup = undefined;
    this.#isJoined = false;
    if (id) await this.#store.endLease(id).catch(() => {});
  }

  async #beatOnce(): Promise<void> {
    const setup = this.#setup;
    if (!setup || !this.#store.isConnected) return;
    const { leftMs, leases } = await this.#store.renewLease(setup.self, this.leaseMs);
    this.#failure = undefined;
    if (leftMs < 0) this.#isJoined = false;
    // It may be Redis that stalled, and then the others' leases have run down too.
    if (!this.#isJoined || leftMs < this.leaseMs / 2) this.#steadySince = this.#clock.now();
    this.#review(setup, leases);
    if (!this.#isJoined) {
      await setup.fence();
      this.#isJoined = this.#setup === setup && this.#store.isConnected;
      if (this.#isJoined) this.emit('joined');
    } else if (this.isSettled) this.emit('settledBeat');
  }

  #onFailure(err: Error & { code?: string }): void {
    const isNews = this.#failure === undefined;
    this.#failure = err.code === 'REDIS_AWAY' ? undefined : err.message;
    if (isNews && this.#failure) this.#logger.error({ err }, 'The lease could not be renewed');
    this.#isJoined = false;
  }

  #review(setup: MembershipSetup, listed: readonly Lease[]): void {
    const leases = new Map(listed.map(({ member, leftMs }) => [member.id, leftMs]));
    this.#departed = new Set([...this.#departed].filter((id) => (leases.get(id) ?? 0) < 0));
    for (const { member } of listed) {
      if (this.has(member.id) || this.#departed.has(member.id)) continue;
      this.#others.set(member.id, { member, answeredAt: Number.NEGATIVE_INFINITY });
      this.#logger.info({ node: member.id, sip: formatEndpoint(member.sip) }, 'A node has joined');
      this.emit('arrived', member);
    }
    for (const [id, other] of this.#others) {
      const leftMs = leases.get(id) ?? -1;
      if (leftMs >= this.leaseMs / 2) continue;
      const isSilent = this.#clock.now() - other.answeredAt > this.leaseMs;
      if (leftMs < 0 && isSilent && this.isSettled) this.#giveUp(id, 'A node has died');
      else if (!this.#hasSuccessor(other.member)) void this.#ping(setup, other);
    }
    const soonestMs = Math.min(...[...leases.values()].filter((leftMs) => leftMs >= 0));
    this.#expiryTimer?.cancel();
    if (soonestMs < this.leaseMs / BEATS_PER_LEASE && this.#setup === setup)
      this.#expiryTimer = this.#clock.setTimer(soonestMs + 2, () => void this.beat());
  }

  async #ping({ ping }: MembershipSetup, other: Other): Promise<void> {
    if (await ping(other.member, this.leaseMs / 2)) other.answeredAt = this.#clock.now();
  }

  /** Whoever has been started at its address would answer in its place. */
  #hasSuccessor({ sip, startedAt }: Member): boolean {
    return [this.self, ...this.others].some(
      (each) => each && each.startedAt > startedAt && formatEndpoint(each.sip) === formatEndpoint(sip),
    );
  }

  #giveUp(id: string, message: string): void {
    const member = this.#others.get(id)?.member;
    if (!member) return;
    this.#others.delete(id);
    this.#departed.add(id);
    this.#logger.warn({ node: id, sip: formatEndpoint(member.sip) }, message);
    this.emit('departed', member);
  }
}
