import { defaultLogger, type Endpoint, type Logger, realRuntime } from '@tipring/runtime';
import type { Call, Clustering, SessionManager } from '@tipring/session-core';
import { demand } from '../error.ts';
import type { RecordStore } from '../record/store.ts';
import { sipEndpointOf } from './address.ts';
import { Membership } from './membership.ts';
import { RedisMemory } from './memory.ts';
import { isRoomLink, NODE_USER } from './node-user.ts';
import { type ClusterOptions, checkOptions, hasCredentials } from './options.ts';
import { Redis } from './redis.ts';
import { Requests } from './requests.ts';
import { Rooms } from './rooms.ts';
import { RedisBindings } from './store/bindings.ts';
import { RedisRecords } from './store/records.ts';
import { Takeover } from './takeover.ts';
import { Wakefulness } from './wakefulness.ts';

/** One run of one node's process. */
export interface ClusterNode {
  readonly id: string;
  /** Where the others send it SIP. */
  readonly sip: Endpoint;
  /** Milliseconds since 1970. */
  readonly startedAt: number;
}

/** The cluster, as this node sees it. */
export interface ClusterStatus {
  /** Why this node's calls would not be taken over if it died: Redis is away, is full, or evicts keys. */
  readonly problem: string | undefined;
  /** This one first. While Redis is away, as last known. */
  readonly nodes: readonly ClusterNode[];
}

type Services = Clustering['services'];

const LEASE_MS = 3000;
const MAX_RECORDS = 100_000;

const clusters = new WeakMap<SessionManager, Cluster>();

/** The cluster that a manager was given, from before its handlers start. */
export function clusterOf(manager: SessionManager): Cluster | undefined {
  return clusters.get(manager);
}

/** One node's place among those that share a Redis. It is the `cluster` option of one `SessionManager`. */
export class Cluster implements Clustering {
  /** This node's, new at each start. */
  readonly id: string = realRuntime.random.hex(6);
  /** The `store` of `CallRecords`, with the records of every node. */
  readonly records: RecordStore;
  /** @internal */
  readonly redis: Redis;
  /** @internal */
  readonly membership: Membership;
  /** @internal */
  readonly requests: Requests;
  /** @internal */
  readonly rooms: Rooms;
  /** @internal */
  readonly services: Services;
  readonly #options: ClusterOptions;
  readonly #bindings: RedisBindings;
  readonly #memory: RedisMemory;
  readonly #takeover: Takeover;
  readonly #wakefulness: Wakefulness;

  /** @internal Throws what `connect` would for these options, and opens nothing. */
  static check(options: ClusterOptions): void {
    checkOptions(options);
  }

  /** A Redis that is away is no reason not to start. One that refuses the password is, and gives `REDIS_REFUSED`. */
  static async connect(options: ClusterOptions): Promise<Cluster> {
    checkOptions(options);
    const { logger = defaultLogger } = options;
    if (!hasCredentials(options))
      logger.warn({}, "Redis has no password, so every user of this machine can read the calls' keys and passwords");
    const cluster = new Cluster(await Redis.load(options, realRuntime.clock, logger), options, logger);
    try {
      await cluster.redis.open();
    } catch (error) {
      await cluster.close();
      throw error;
    }
    return cluster;
  }

  private constructor(redis: Redis, options: ClusterOptions, logger: Logger) {
    const { clock, random } = realRuntime;
    const membership = new Membership(redis, options.leaseMs ?? LEASE_MS, clock, logger);
    const requests = new Requests(this.id, redis, membership, clock, logger);
    this.redis = redis;
    this.membership = membership;
    this.requests = requests;
    this.rooms = new Rooms(membership, requests, logger);
    this.#options = options;
    this.#bindings = new RedisBindings(this.id, redis, membership, clock, logger);
    this.#memory = new RedisMemory(redis, membership.leaseMs / 3, clock, logger);
    this.#takeover = new Takeover(this.id, redis, membership, requests, logger);
    this.#wakefulness = new Wakefulness(membership, clock, logger);
    this.records = new RedisRecords(
      redis,
      options.maxRecords ?? MAX_RECORDS,
      {
        whyNoRoom: () => this.#memory.whyRecordsMustWait(),
        isUpToDate: () => membership.isJoined,
        isLost: (id) => this.#takeover.isLost(id),
      },
      logger,
    );
    this.services = {
      user: NODE_USER,
      secret: random.hex(32),
      registrations: this.#bindings,
      calls: this.#takeover.store,
      handler: this.rooms.handler,
      maxStallMs: this.#wakefulness.maxStallMs,
      get sip() {
        return membership.self?.sip;
      },
      get others() {
        return membership.others;
      },
      ask: (node, topic, body) => requests.ask(node, topic, body),
      askAll: (topic, body) => requests.askAll(topic, body),
      answer: (topic, handler) => requests.answer(topic, handler),
      whenAwake: (run) => this.#wakefulness.whenAwake(run),
      join: (host) => this.#join(host),
    };
  }

  get status(): ClusterStatus {
    const { self, others, problem } = this.membership;
    return {
      problem: problem ?? this.#takeover.store.problem ?? this.#memory.problem,
      nodes: [self ?? [], others].flat().map(({ id, sip, startedAt }) => ({ id, sip, startedAt })),
    };
  }

  /** @internal Whether one of the manager's calls only joins this node's part of a conference to another node's. */
  isLink(call: Call): boolean {
    return isRoomLink(call);
  }

  /** Leaves the cluster, after the manager has stopped and its records are closed. Calls that it kept move at once. */
  async close(): Promise<void> {
    this.#wakefulness.close();
    this.#bindings.close();
    this.#memory.close();
    await this.membership.leave();
    this.redis.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #join(host: Parameters<Services['join']>[0]): Promise<void> {
    const { manager, hasRoom, ping, resumeMedia } = host;
    demand(!this.membership.self, ['cluster'], 'another manager has it; connect once for each');
    const sip = await sipEndpointOf(manager.addresses, this.#options.address, this.#options.redis);
    clusters.set(manager, this);
    this.rooms.start(host);
    this.#wakefulness.onAwake = resumeMedia;
    const { recovery } = manager;
    // Calls are adopted only once the handlers have started.
    let isLoaded = false;
    void recovery?.loaded.then(() => {
      isLoaded = true;
    });
    this.#takeover.taker = recovery && { recovery, hasRoom: () => isLoaded && hasRoom() };
    await this.membership.join({
      self: { id: this.id, sip, secret: this.services.secret, startedAt: manager.clock.wallTime() },
      ping: (member, timeoutMs) => ping(member.sip, timeoutMs),
      fence: () => this.#takeover.fence(),
    });
  }
}
