import type { Bridge, Call, CallState } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { RowSource } from '../share/replica.ts';
import type { AgentCallEnding, QueueCaller, WaitingCaller } from '../snapshot.ts';
import type { Acd } from './acd.ts';
import type { AgentRequest } from './agent-request.ts';
import { hangUpAfterTransfer, whenEnding } from './leg.ts';
import {
  agentCallIdOf,
  type SavedAgentCall,
  type SavedAgentWork,
  type SavedConversation,
  storableCaller,
} from './saved.ts';
import { Supervisors } from './supervisors.ts';
import { WrapUp } from './wrap-up.ts';

/** The calls and wrap-ups that agents have on this node, by agent. */
export interface ActiveWork {
  readonly agentCalls: Map<string, ActiveAgentCall>;
  readonly wrapUps: Map<string, WrapUp>;
}

/** What an agent's call tells the conversation that it is part of. */
export interface ConversationHooks {
  save(): SavedConversation;
  detach(): void;
  updateMedia(): void;
  onTransferFailed(): void;
}

/** One agent's part in a call: the agent's leg and its supervisors. When the leg ends, a `WrapUp` follows. */
export class ActiveAgentCall implements RowSource {
  readonly key: string;
  readonly agent: string;
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly sentBy: string | undefined;
  readonly supervisors: Supervisors;
  readonly active: ActiveWork;
  kind: WaitingCaller['kind'];
  leg: Call;
  /** Set while the agent has the caller. */
  conversation: ConversationHooks | undefined;
  note: string | undefined;
  /** Only an agent who has had the caller gets time to wrap up. */
  hasHadCaller = false;
  /** Called when the agent's leg begins to end. */
  onLegEnding: ((previous: CallState) => void) | undefined;
  readonly #acd: Acd;
  readonly #answeredAt: number;
  readonly #startedAt: number;
  #bridge: Bridge | undefined;
  #ending: AgentCallEnding | undefined;
  #isOver = false;
  #isHangingUp = false;

  /** `past` is given for a call that began in another process. */
  constructor(
    acd: Acd,
    active: ActiveWork,
    agent: string,
    leg: Call,
    { caller, queue, kind, sentBy }: Pick<AgentRequest, 'caller' | 'queue' | 'kind' | 'sentBy'>,
    past?: { readonly key: string; readonly answeredAt: number },
  ) {
    this.#acd = acd;
    this.active = active;
    this.key = past?.key ?? `handling/${leg.id}`;
    this.agent = agent;
    this.leg = leg;
    this.caller = caller;
    this.queue = queue;
    this.kind = kind;
    this.sentBy = sentBy;
    this.supervisors = new Supervisors(acd, this);
    this.#answeredAt = past?.answeredAt ?? acd.manager.clock.wallTime();
    this.#startedAt = acd.monotonicTimeOf(this.#answeredAt);
    this.active.agentCalls.set(agent, this);
    acd.persistence?.replica.takeOver(this.key, this);
    if (!past && kind === 'consultation') acd.statistics.countForAgent(agent, { consultations: 1 });
    this.#watch();
  }

  get id(): string {
    return agentCallIdOf(this.key);
  }

  get isDialling(): boolean {
    return this.kind === 'callback' && !this.hasHadCaller;
  }

  get isTalking(): boolean {
    return !this.#isOver && !this.#isHangingUp;
  }

  save(): SavedAgentCall {
    const { leg, caller, supervisors, conversation } = this;
    const talk = {
      leg: leg.id,
      answeredAt: this.#answeredAt,
      supervisors: supervisors.save(),
      ...conversation?.save(),
    };
    return { ...this.#work, caller: storableCaller(caller), talk };
  }

  /** Lets go of a call that continues in another process, without counting or reporting it. */
  detach(): void {
    if (this.#isOver) return;
    const acd = this.#acd;
    this.#isOver = true;
    acd.persistence?.replica.leave(this.key);
    this.active.agentCalls.delete(this.agent);
    acd.hangUpUnlessHandedOver(this.leg);
    this.supervisors.detach();
    this.conversation?.detach();
    acd.persistence?.onWorkLost(this.agent);
  }

  onLost(): void {
    this.detach();
  }

  /** Puts the agent and their supervisors in a bridge. With `isMuted`, only the supervisors hear the agent. */
  joinBridge(bridge: Bridge, isMuted = false): void {
    if (!this.isTalking) return;
    this.#bridge = bridge;
    bridge.add(this.leg, { muted: isMuted });
    this.supervisors.joinBridge(bridge, isMuted);
    this.changed();
  }

  changed(): void {
    this.#acd.persistence?.replica.touch(this.key);
    this.#acd.agentChanged(this.agent);
  }

  /** Hangs up on the agent. */
  end(ending?: AgentCallEnding): void {
    this.#ending ??= ending;
    this.onLegEnding = undefined;
    this.conversation = undefined;
    this.supervisors.dismissAll();
    this.#isHangingUp = true;
    hangUpAfterTransfer(this.leg);
  }

  get #work(): SavedAgentWork {
    const { agent, caller, queue, kind, sentBy, note, hasHadCaller } = this;
    return { agent, caller, queue: queue.name, kind, sentBy, note, hasHadCaller };
  }

  #watch(): void {
    this.#acd.track(this.leg, 'agent');
    this.leg.on('holdChanged', () => this.conversation?.updateMedia());
    this.leg.on('stateChanged', (state, previous) => {
      if (previous === 'transferring' && state !== 'terminating') this.conversation?.onTransferFailed();
    });
    whenEnding(this.leg, (previous) => {
      if (this.#isOver || this.#acd.isHandedOver(this.leg)) return this.detach();
      // The agent has moved the call to another phone, by Replaces.
      const successor = this.#bridge?.calls.find(({ replaces }) => replaces === this.leg);
      if (!successor) return this.#startWrapUp(previous);
      this.leg = successor;
      this.#watch();
      this.conversation?.updateMedia();
    });
  }

  #startWrapUp(previous: CallState): void {
    const acd = this.#acd;
    const { clock } = acd.manager;
    const talkMs = Math.round(clock.now() - this.#startedAt);
    this.#isOver = true;
    this.supervisors.dismissAll();
    this.onLegEnding?.(previous);
    this.conversation = undefined;
    this.active.agentCalls.delete(this.agent);
    const hungUpAt = clock.wallTime();
    const endsAt = hungUpAt + (this.hasHadCaller ? acd.currentSettings(this.queue).wrapUpMs : 0);
    const ending = this.#ending ?? (this.isDialling ? 'cancelled' : 'hangup');
    new WrapUp(
      acd,
      this.active.wrapUps,
      this.key,
      { ...this.#work, wrapUp: { talkMs, hungUpAt, endsAt, ending } },
      this.leg,
    ).start();
  }
}
