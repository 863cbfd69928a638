import type { Bridge, Call, CallState } from '@tipring/session-core';
import { EngineError } from '../../error.ts';
import { canBeAskedFor } from '../assign/seat.ts';
import type { QueueSettings } from '../settings.ts';
import type { AgentCall } from '../snapshot.ts';
import { Consultation, type Destination } from './consultation.ts';
import type { Exchange } from './exchange.ts';
import type { ConversationHooks, Handling } from './handling.ts';
import { hasFailed, isAnswered, isOver, whenEnding } from './leg.ts';
import type { SavedConversation } from './saved.ts';
import { playMusic } from './sound.ts';
import type { Entry } from './wait.ts';

/** What a conversation needs of the caller's side of it. */
export interface CallerSide {
  readonly call: Call;
  sentBy: string | undefined;
  wait(queue: QueueSettings, entry: Entry): void;
  talk(handling: Handling): void;
  follow(successor: Call): void;
  record(queue: QueueSettings | undefined): void;
  finish(outcome: 'answered', queue: QueueSettings): void;
  fail(error: unknown): void;
  letGo(): void;
}

/** The conversation that an agent's call is part of, while the agent has the caller. */
export function conversationOf(handling: Handling | undefined): Conversation | undefined {
  return handling?.conversation instanceof Conversation ? handling.conversation : undefined;
}

/** A caller and the agent who has them, with hold and transfer. */
export class Conversation implements ConversationHooks {
  readonly handling: Handling;
  consultation: Consultation | undefined;
  /** The last one, while the caller is still on hold for it. */
  endedConsultation: AgentCall['consultation'];
  readonly #exchange: Exchange;
  readonly #visit: CallerSide;
  readonly #bridge: Bridge;
  /** Through the API. The agent's phone may hold the caller as well. */
  #isParked = false;
  #stopMusic: (() => void) | undefined;
  #isOver = false;

  constructor(exchange: Exchange, visit: CallerSide, handling: Handling) {
    this.#exchange = exchange;
    this.#visit = visit;
    this.handling = handling;
    this.#bridge = exchange.manager.bridge();
    this.#bridge.on('participantRemoved', (call) => {
      if (call === visit.call && !this.#isParked && !this.#bridge.calls.includes(call)) this.onCallerGone();
    });
    handling.conversation = this;
    handling.hasHadCaller = true;
    if (handling.kind === 'consultation') handling.kind = 'caller';
    handling.onLegEnding = (previous) => void this.#onAgentGone(previous).catch((error) => visit.fail(error));
  }

  get isHeld(): boolean {
    return this.#isParked || this.handling.leg.held.remote;
  }

  save(): SavedConversation {
    const { colleague, line, to } = this.consultation ?? {};
    const consultation = colleague &&
      to && { queue: to.queue.name, agent: to.agent, colleague: colleague.key, line: line?.id };
    return { isParked: this.#isParked, consultation };
  }

  letGo(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#silence();
    this.consultation?.letGo();
    this.handling.letGo();
    this.#visit.letGo();
  }

  /** Brings who hears whom into line with the state. */
  arrange(): void {
    const { call } = this.#visit;
    const { isHeld } = this;
    if (this.#isOver || !this.handling.isTalking) return;
    const queue = this.#exchange.current(this.handling.queue);
    this.#exchange.manager.recovery?.tie(call, this.handling.leg);
    try {
      // One whom the phone holds stays in the bridge, which is how its transfer key finds them.
      this.handling.sit(this.#bridge, isHeld && !this.#isParked);
      if (this.#isParked) this.#bridge.remove(call);
      else this.#bridge.add(call, { muted: isHeld });
    } catch (error) {
      return this.#visit.fail(error);
    }
    if (isHeld) this.#stopMusic ??= playMusic(this.#exchange.manager, call, queue.music);
    else this.#silence();
    this.#visit.record(isHeld ? undefined : queue);
  }

  setHeld(isHeld: boolean): void {
    this.#isParked = isHeld;
    this.endedConsultation = undefined;
    this.arrange();
  }

  /** Undefined if no agent or queue has that name or number. */
  find(target: string): Destination | undefined {
    const { agents, queues, queuesByNumber } = this.#exchange.settings;
    if (agents.has(target)) return { agent: target, queue: this.#exchange.current(this.handling.queue) };
    const queue = queues.get(target) ?? queuesByNumber.get(target);
    return queue && { queue };
  }

  /** Why the caller cannot be sent there now, if they cannot. */
  obstacleTo({ agent, queue }: Destination): string | undefined {
    if (this.consultation) return 'A consultation is under way';
    const seat = agent === undefined ? undefined : this.#exchange.dispatcher.seat(agent);
    if (seat) return canBeAskedFor(seat) ? undefined : `${agent} is not available`;
    const refusal = this.#exchange.refusalBy(queue);
    return refusal && `${queue.name} is ${refusal}`;
  }

  transfer(to: Destination): void {
    this.#assertOpen(to);
    this.#close();
    this.#visit.sentBy = this.handling.agent;
    this.#visit.wait(to.queue, { agent: to.agent, isReturning: true });
    this.handling.end('transferred');
  }

  /** `line` is a second call from the agent's phone. */
  consult(to: Destination, line?: Call): void {
    this.#assertOpen(to);
    if (!line) this.setHeld(true);
    this.openConsultation(to, line);
  }

  /** `colleague` has answered already, in another process. */
  openConsultation(to: Destination, line?: Call, colleague?: Handling): void {
    const onEnded = (): void => {
      this.endedConsultation = this.#isParked ? this.consultation?.parties : undefined;
      this.consultation = undefined;
      this.handling.changed();
    };
    this.endedConsultation = undefined;
    this.consultation = new Consultation(this.#exchange, this.handling, to, line ?? this.#bridge, onEnded, colleague);
    this.handling.changed();
  }

  /** The colleague gets the caller. If none has answered yet, the caller waits in the consultation's place. */
  completeTransfer(): void {
    const { consultation } = this;
    if (!consultation) throw new EngineError('INVALID_STATE', `${this.handling.agent} is not consulting anyone`);
    const { colleague, line, queue, ticket } = consultation;
    consultation.close();
    this.#close();
    this.#visit.sentBy = this.handling.agent;
    if (colleague) this.#visit.talk(colleague);
    else this.#visit.wait(queue, { ticket });
    if (line) whenEnding(this.handling.leg, () => void line.hangup());
    this.handling.end('transferred');
  }

  /** The caller has been hearing the target ring, in place of any music. */
  onTransferFailed(): void {
    this.#silence();
    this.arrange();
  }

  /** The caller has hung up, has been taken elsewhere, or has been replaced by a transfer at their end. */
  onCallerGone(): void {
    if (this.#isOver) return;
    const successor = this.#bridge.calls.find((call) => !this.#exchange.legs.has(call));
    if (successor) {
      this.#silence();
      this.#visit.follow(successor);
      return this.arrange();
    }
    this.#close();
    this.handling.end();
    this.#visit.finish('answered', this.handling.queue);
  }

  async #onAgentGone(previous: CallState): Promise<void> {
    const { consultation } = this;
    const { call } = this.#visit;
    if (consultation && !consultation.line) return this.completeTransfer();
    consultation?.cancel();
    // A phone need not stay to see its transfer made.
    const onward =
      previous === 'transferring' && this.#exchange.manager.calls.find(({ replaces }) => replaces === call);
    if (onward) await isAnswered(onward);
    const end = await this.handling.leg.ended;
    if (this.#isOver || isOver(call)) return;
    if (!onward && !hasFailed(end)) return void call.hangup();
    // The agent did not choose to end the call, so the caller is found another.
    this.#close();
    this.#visit.wait(this.#exchange.current(this.handling.queue), { isReturning: true });
  }

  #assertOpen(to: Destination): void {
    const obstacle = this.obstacleTo(to);
    if (obstacle) throw new EngineError(this.consultation ? 'INVALID_STATE' : 'UNAVAILABLE', obstacle);
  }

  #silence(): void {
    this.#stopMusic?.();
    this.#stopMusic = undefined;
  }

  #close(): void {
    this.#isOver = true;
    this.consultation?.cancel();
    this.#silence();
    this.#bridge.destroy();
  }
}
