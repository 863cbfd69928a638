import { type ListenAddress, type RefusalCause, type TlsOptions, UserAgent } from '@tipring/dialog-core';
import { MediaEngine, type Recording, type WorkerLoad } from '@tipring/media-core';
import { type Clock, defaultLogger, GuardedEmitter, realRuntime, type Timer } from '@tipring/runtime';
import type { Uri } from '@tipring/sip-core';
import type { AuthOptions } from './admission/auth-options.ts';
import { Gate, type RefusedCall } from './admission/gate.ts';
import { Overload } from './admission/overload.ts';
import { receive } from './admission/receive.ts';
import { StaleContacts } from './admission/stale-contacts.ts';
import { type BodySource, bodyOf } from './body.ts';
import type { Bridge } from './bridge/bridge.ts';
import { BridgeCore } from './bridge/core.ts';
import type { Call } from './call/call.ts';
import type { CallEnd } from './call/end.ts';
import { CallTable } from './call/table.ts';
import { joinCluster, wakefulClock, withCluster } from './cluster/join.ts';
import type { Context } from './context.ts';
import { type DialOptions, dial } from './dial/dial.ts';
import { type Contact, checkTargets, contactOf, type Target, type Targets } from './dial/target.ts';
import { asSessionError, checked, SessionError } from './error.ts';
import type { CallHandler } from './handler.ts';
import { known } from './known-options.ts';
import { type Reply, sendMessage } from './message.ts';
import {
  checkHandler,
  checkOptions,
  type Limits,
  resolveLimits,
  type SessionManagerOptions,
  type StopOptions,
} from './options.ts';
import { bindingsIn } from './recovery/bindings.ts';
import { Keeper } from './recovery/keeper.ts';
import type { Recovery } from './recovery/recovery.ts';
import { type Branch, type SipTrace, traceOf } from './trace.ts';
import { Probe, type ProbeOptions } from './trunk/probe.ts';
import { type RegisterOptions, Registration } from './trunk/registration.ts';

/** The events of a `SessionManager`, each with its arguments. */
export interface SessionManagerEvents {
  /** These three tell of every leg, including the second of a forward, which no handler hears of. */
  callStarted: [call: Call];
  callEstablished: [call: Call];
  callEnded: [call: Call, end: CallEnd];
  /**
   * In place of `callStarted`, for each leg that was stored, once all of them are back with their `peer` and `bridge`.
   * Either `callRecovered` or `callEnded` follows.
   */
  callLoaded: [call: Call];
  /** In place of `callEstablished`. */
  callRecovered: [call: Call];
  callRefused: [refused: RefusedCall];
  /** An outgoing leg is about to ring one more phone or URI. */
  branchStarted: [call: Call, branch: Branch];
  /** An outgoing leg was to ring a user who has no registered phone. */
  userUnavailable: [call: Call, user: string];
  /** `path` is as `record` was given it, and absent for a stream. */
  recordingStarted: [call: Call, recording: Recording, path: string | URL | undefined];
  /** In place of `recordingStarted`, if the file could not be created. */
  recordingNotStarted: [call: Call, error: Error, path: string | URL];
  /** For every bridge, before its first `participantAdded`. */
  bridgeCreated: [bridge: Bridge];
  contactsChanged: [user: string, contacts: readonly Contact[]];
  sipMessage: [trace: SipTrace];
  /** `stop` has ended every call and closed every socket. */
  stopped: [];
  /** A handler or a listener threw, or asked for something that cannot be done. */
  handlerError: [error: unknown, call: Call | undefined];
}

/** How long the last BYEs and unregistrations are given. */
const FAREWELL_MS = 2000;

/** A SIP endpoint with its media: takes calls to its handlers, and makes calls. */
export class SessionManager extends GuardedEmitter<SessionManagerEvents> {
  readonly #context: Context;
  readonly #probes = new Set<Probe>();
  readonly #drainTimers: Timer[] = [];
  #stopped: Promise<void> | undefined;
  #hasKeptCalls = false;

  private constructor(options: SessionManagerOptions, limits: Limits, media: MediaEngine) {
    const { runtime: given = realRuntime, logger = defaultLogger } = options;
    const neighbours = options.cluster?.seam;
    const runtime = neighbours ? { ...given, clock: wakefulClock(given.clock, neighbours) } : given;
    const report = (error: unknown, call?: Call): void => {
      const isHeard = this.emit('handlerError', error, call);
      if (options.logger || !isHeard) logger.error({ err: error, call: call?.id }, 'A handler failed');
    };
    super((error, event) =>
      event === 'handlerError' ? logger.error({ err: error }, 'A listener failed') : report(error),
    );
    const overload = new Overload(runtime, media, options.overload);
    const agent = new UserAgent({
      ...options.sip,
      runtime,
      logger,
      admissionPolicy: overload,
      cluster: neighbours,
      onRequest: (request) => void receive(this.#context, request),
      onMessage: (direction, message, flow) => {
        if (this.listenerCount('sipMessage') > 0) this.emit('sipMessage', traceOf(direction, message, flow));
      },
    });
    const recovery =
      options.recovery && new Keeper(options.recovery, { clock: runtime.clock, logger }, () => this.#context);
    const onChange = (user: string): void => {
      recovery?.cutOff.onRegistered(user, this.#context.registrar?.bindings(user) ?? []);
      this.emit('contactsChanged', user, this.contacts(user));
    };
    const settings = options.registrar === true ? {} : options.registrar;
    const registrar = settings
      ? agent.createRegistrar(
          { ...settings, store: settings.store ?? (recovery && bindingsIn(recovery, runtime.clock)) },
          onChange,
        )
      : undefined;
    const gate = new Gate(agent, options.auth);
    this.#context = {
      manager: this,
      options,
      limits,
      handlers: [options.handler ?? []].flat(),
      agent,
      media,
      gate,
      overload,
      recovery,
      registrar,
      staleContacts:
        registrar && gate.authenticator && new StaleContacts(registrar, gate.authenticator, runtime.clock, logger),
      calls: new CallTable(),
      clock: runtime.clock,
      random: runtime.random,
      logger,
      report,
    };
  }

  /** Resolves once it listens, and has taken up any stored calls. */
  static async start(options: SessionManagerOptions): Promise<SessionManager> {
    checkOptions(options);
    options = withCluster(options);
    const limits = resolveLimits(options);
    let media: MediaEngine | undefined;
    let manager: SessionManager | undefined;
    try {
      media = await MediaEngine.start({ ...options.media, runtime: options.runtime, logger: options.logger });
      manager = new SessionManager(options, limits, media);
      const { agent, registrar, staleContacts, recovery } = manager.#context;
      const admitRequests = (await recovery?.load()) ? agent.holdRequests() : undefined;
      await agent.listen();
      await joinCluster(manager.#context);
      await registrar?.restore();
      const started = manager;
      await Promise.all(manager.#context.handlers.map((handler) => handler.onStart?.(started)));
      void staleContacts?.removeRestored();
      await recovery?.recover();
      admitRequests?.();
      return manager;
    } catch (error) {
      await (manager ?? media)?.stop();
      throw asSessionError(error);
    }
  }

  /** Where it listens, with the ports that were picked. */
  get addresses(): readonly ListenAddress[] {
    return this.#context.agent.addresses;
  }

  /** The clock that its calls run by, which in a simulation is the virtual one. */
  get clock(): Clock {
    return this.#context.clock;
  }

  /** Every leg that has not reached a final state. */
  get calls(): Call[] {
    return [...this.#context.calls].map(({ face }) => face);
  }

  /** What it holds at present. All of the counts are 0 once the last call's transactions have timed out. */
  get usage(): { calls: number; dialogs: number; transactions: number; mediaSessions: number; nativeMedia: boolean } {
    const { calls, agent, media } = this.#context;
    const { dialogs, transactions } = agent.usage;
    return { calls: calls.count, dialogs, transactions, mediaSessions: media.sessionCount, nativeMedia: media.native };
  }

  /** @internal Absent without the option of that name. */
  get recovery(): Recovery | undefined {
    return this.#context.recovery;
  }

  /** How many requests and connections it has turned away under overload or at a limit, by cause. */
  get refusals(): Record<RefusalCause, number> {
    return this.#context.agent.refusals;
  }

  /** The load on each media worker. */
  get workers(): WorkerLoad[] {
    return this.#context.media.workers;
  }

  getCall(id: string): Call | undefined {
    return this.#context.calls.get(id)?.face;
  }

  /** Resolves once the INVITE is on its way. Of several targets, or of a user's phones, the first to answer gets the call. */
  async dial(targets: Targets, options: DialOptions = {}): Promise<Call> {
    return (await dial(this.#context, targets, known('dial', options))).face;
  }

  /** Joins the audio of calls, given as they are or by id: two are relayed, and more are mixed. */
  bridge(...calls: readonly (Call | string)[]): Bridge {
    return new BridgeCore(this.#context, calls).face;
  }

  /** A user's registered phones, the latest first. */
  contacts(user: string): Contact[] {
    return this.#context.registrar?.bindings(user).map(contactOf) ?? [];
  }

  /** Those who have a registered phone. */
  get registeredUsers(): string[] {
    return this.#context.registrar?.users ?? [];
  }

  /** Forgets a user's phones, until they register again. Their calls go on. */
  removeContacts(user: string): void {
    this.#context.registrar?.forget(user);
  }

  /**
   * Takes the place of `handler`, once the `onStart` of each new one has finished. A call in progress goes on telling
   * the handlers that it has.
   */
  async setHandler(handler: CallHandler | readonly CallHandler[]): Promise<void> {
    this.#assertRunning();
    const context = this.#context;
    const given = [handler].flat();
    given.forEach(checkHandler);
    await Promise.all(given.map((each) => (context.handlers.includes(each) ? undefined : each.onStart?.(this))));
    context.handlers = [context.options.cluster?.seam.handler ?? [], given].flat();
  }

  /** Takes the place of `auth.trusted`, for new calls. */
  setTrusted(trusted: AuthOptions['trusted']): void {
    this.#context.gate.trust(trusted);
  }

  /** Registers with a carrier or a PBX. Resolves after the first attempt, however that went: see `isRegistered`. */
  async register(options: RegisterOptions): Promise<Registration> {
    this.#assertRunning();
    const registration = new Registration(this.#context, known('register', options));
    await registration.attempted;
    return registration;
  }

  probe(uri: string | Uri, options: ProbeOptions = {}): Probe {
    this.#assertRunning();
    return new Probe(this.#context, uri, known('probe', options), this.#probes);
  }

  /** Sends a MESSAGE outside any call. */
  async sendMessage(
    target: string | Uri | Target,
    body: BodySource,
    options: Pick<Target, 'from' | 'credentials' | 'headers' | 'outboundProxy'> = {},
  ): Promise<Reply> {
    this.#assertRunning();
    const targets = checkTargets(this.#context, target, known('sendMessage', options), {});
    return sendMessage(this.#context, targets, bodyOf(body));
  }

  /** For a handler's work in the background: logs an error and emits `handlerError`, as if the handler had thrown it. */
  report(error: unknown, call?: Call): void {
    this.#context.report(error, call);
  }

  /** Uses another certificate, key or authority for new connections. Those that are open stay so. */
  reloadTls(tls: TlsOptions): void {
    checked(() => this.#context.agent.reloadTls(tls));
  }

  /**
   * Refuses new calls with 503, gives those in progress `drainMs` to end, hangs up the rest, and frees everything. Called
   * again with less time, it cuts the wait short. With `keepCalls`, which needs `recovery`, established calls are left in
   * the store for the next start.
   */
  async stop(options: StopOptions = {}): Promise<void> {
    const { drainMs = 0, keepCalls = false } = known('stop', options);
    const { agent, calls, clock, recovery } = this.#context;
    if (keepCalls && !recovery) throw new SessionError('INVALID_STATE', 'keepCalls needs the option recovery');
    const hangUpAll = (): void => {
      if (keepCalls) {
        this.#hasKeptCalls = true;
        // They are for the next process to answer, when they are repeated.
        agent.holdRequests();
        recovery?.suspend();
      }
      for (const call of [...calls]) call.finish({ reason: 'shutdown', by: 'local', status: 503 });
    };
    agent.isAvailable = false;
    if (drainMs > 0 && calls.count > 0) this.#drainTimers.push(clock.setTimer(drainMs, hangUpAll));
    else hangUpAll();
    this.#stopped ??= this.#windDown();
    return this.#stopped;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #windDown(): Promise<void> {
    const { agent, calls, gate, media, registrar, recovery } = this.#context;
    for (const probe of this.#probes) probe.stop();
    for (const registration of gate.registrations) void registration.stop();
    // A call that is draining may still be transferred, which makes another.
    while (this.calls.length > 0) await Promise.all([...calls].map(({ ended }) => ended));
    for (const timer of this.#drainTimers) timer.cancel();
    registrar?.close();
    // Calls are silent until the next start, so that is left to see the last BYEs through.
    if (this.#hasKeptCalls) await recovery?.close();
    await Promise.all([agent.close(this.#hasKeptCalls ? 0 : FAREWELL_MS), media.stop()]);
    await recovery?.close();
    this.emit('stopped');
  }

  #assertRunning(): void {
    if (this.#stopped) throw new SessionError('INVALID_STATE', 'The manager has been stopped');
  }
}
