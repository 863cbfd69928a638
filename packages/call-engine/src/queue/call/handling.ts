import type { Bridge, Call, CallState } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { Holder } from '../share/replica.ts';
import type { AgentCallEnding, QueueCaller, WaitingCaller } from '../snapshot.ts';
import type { Exchange } from './exchange.ts';
import { dismiss, whenEnding } from './leg.ts';
import type { Request } from './request.ts';
import { idOfHandling, portable, type SavedConversation, type SavedHandling, type Work } from './saved.ts';
import { Supervisors } from './supervisors.ts';
import { WrapUp } from './wrap-up.ts';

/** The calls and wrap-ups that agents have on this node, by agent. */
export interface ActiveWork {
  readonly handlings: Map<string, Handling>;
  readonly wrapUps: Map<string, WrapUp>;
}

/** What an agent's call tells the conversation that it is part of. */
export interface ConversationHooks {
  save(): SavedConversation;
  letGo(): void;
  arrange(): void;
  onTransferFailed(): void;
}

/** One agent's part in a call: their leg, and whoever supervises them. Their wrap-up follows. */
export class Handling implements Holder {
  readonly key: string;
  readonly agent: string;
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly sentBy: string | undefined;
  readonly supervisors: Supervisors;
  readonly active: ActiveWork;
  kind: WaitingCaller['kind'];
  leg: Call;
  /** While the caller is theirs. */
  conversation: ConversationHooks | undefined;
  note: string | undefined;
  /** Only an agent who has had the caller gets time to wrap up. */
  hasHadCaller = false;
  /** Told when the leg ends. */
  onLegEnding: ((previous: CallState) => void) | undefined;
  readonly #exchange: Exchange;
  readonly #answeredAt: number;
  readonly #startedAt: number;
  #bridge: Bridge | undefined;
  #ending: AgentCallEnding | undefined;
  #isOver = false;
  #isDismissed = false;

  /** `past` is of one that began in another process. */
  constructor(
    exchange: Exchange,
    active: ActiveWork,
    agent: string,
    leg: Call,
    { caller, queue, kind, sentBy }: Pick<Request, 'caller' | 'queue' | 'kind' | 'sentBy'>,
    past?: { readonly key: string; readonly answeredAt: number },
  ) {
    this.#exchange = exchange;
    this.active = active;
    this.key = past?.key ?? `handling/${leg.id}`;
    this.agent = agent;
    this.leg = leg;
    this.caller = caller;
    this.queue = queue;
    this.kind = kind;
    this.sentBy = sentBy;
    this.supervisors = new Supervisors(exchange, this);
    this.#answeredAt = past?.answeredAt ?? exchange.manager.clock.wallTime();
    this.#startedAt = exchange.instantOf(this.#answeredAt);
    this.active.handlings.set(agent, this);
    exchange.keeper?.replica.seize(this.key, this);
    if (!past) exchange.ledger.countForAgent(agent, { taken: 1 });
    this.#watch();
  }

  get id(): string {
    return idOfHandling(this.key);
  }

  get isDialling(): boolean {
    return this.kind === 'callback' && !this.hasHadCaller;
  }

  get isTalking(): boolean {
    return !this.#isOver && !this.#isDismissed;
  }

  save(): SavedHandling {
    const { leg, caller, supervisors, conversation } = this;
    const talk = {
      leg: leg.id,
      answeredAt: this.#answeredAt,
      supervisors: supervisors.save(),
      ...conversation?.save(),
    };
    return { ...this.#work, caller: portable(caller), talk };
  }

  /** It goes on in another process, so nothing is hung up, counted or reported here. */
  letGo(): void {
    if (this.#isOver) return;
    const exchange = this.#exchange;
    this.#isOver = true;
    exchange.keeper?.replica.leave(this.key);
    this.active.handlings.delete(this.agent);
    exchange.disown(this.leg);
    this.supervisors.letGo();
    this.conversation?.letGo();
    exchange.keeper?.unseat(this.agent);
  }

  onLost(): void {
    this.letGo();
  }

  /** `isMuted`: no one but their supervisors should hear this side of the bridge. */
  sit(bridge: Bridge, isMuted = false): void {
    if (!this.isTalking) return;
    this.#bridge = bridge;
    bridge.add(this.leg, { muted: isMuted });
    this.supervisors.sit(bridge, isMuted);
    this.changed();
  }

  changed(): void {
    this.#exchange.keeper?.replica.touch(this.key);
    this.#exchange.agentChanged(this.agent);
  }

  /** Hangs up on the agent. */
  end(ending?: AgentCallEnding): void {
    this.#ending ??= ending;
    this.onLegEnding = undefined;
    this.conversation = undefined;
    this.supervisors.dismissAll();
    this.#isDismissed = true;
    dismiss(this.leg);
  }

  get #work(): Work {
    const { agent, caller, queue, kind, sentBy, note, hasHadCaller } = this;
    return { agent, caller, queue: queue.name, kind, sentBy, note, hasHadCaller };
  }

  #watch(): void {
    this.#exchange.take(this.leg, 'agent');
    this.leg.on('holdChanged', () => this.conversation?.arrange());
    this.leg.on('stateChanged', (state, previous) => {
      if (previous === 'transferring' && state !== 'terminating') this.conversation?.onTransferFailed();
    });
    whenEnding(this.leg, (previous) => {
      if (this.#isOver || this.#exchange.isHandedOver(this.leg)) return this.letGo();
      // The agent has moved the call to another phone, by Replaces.
      const successor = this.#bridge?.calls.find(({ replaces }) => replaces === this.leg);
      if (!successor) return this.#startWrapUp(previous);
      this.leg = successor;
      this.#watch();
      this.conversation?.arrange();
    });
  }

  #startWrapUp(previous: CallState): void {
    const exchange = this.#exchange;
    const { clock } = exchange.manager;
    const talkMs = Math.round(clock.now() - this.#startedAt);
    this.#isOver = true;
    this.supervisors.dismissAll();
    this.onLegEnding?.(previous);
    this.conversation = undefined;
    this.active.handlings.delete(this.agent);
    const hungUpAt = clock.wallTime();
    const endsAt = hungUpAt + (this.hasHadCaller ? exchange.current(this.queue).wrapUpMs : 0);
    const ending = this.#ending ?? (this.isDialling ? 'cancelled' : 'hangup');
    new WrapUp(
      exchange,
      this.active.wrapUps,
      this.key,
      { ...this.#work, wrapUp: { talkMs, hungUpAt, endsAt, ending } },
      this.leg,
    ).start();
  }
}
