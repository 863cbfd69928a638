import type { Bridge, Call, CallState } from '@tipring/session-core';
import { EngineError } from '../../error.ts';
import { canTakeDirectCall } from '../assign/agent-status.ts';
import type { QueueSettings } from '../settings.ts';
import type { AgentCall } from '../snapshot.ts';
import type { Acd } from './acd.ts';
import type { ActiveAgentCall, ConversationHooks } from './agent-call.ts';
import { Consultation, type Destination } from './consultation.ts';
import { hasFailed, isAnswered, isOver, whenEnding } from './leg.ts';
import type { SavedConversation } from './saved.ts';
import { playMusic } from './sound.ts';
import type { WaitOptions } from './wait.ts';

/** What a conversation needs of the caller's side of it. */
export interface CallerSide {
  readonly call: Call;
  sentBy: string | undefined;
  wait(queue: QueueSettings, waitOptions: WaitOptions): void;
  talk(agentCall: ActiveAgentCall): void;
  follow(successor: Call): void;
  record(queue: QueueSettings | undefined): void;
  finish(outcome: 'answered', queue: QueueSettings): void;
  fail(error: unknown): void;
  detach(): void;
}

/** The conversation that an agent's call is part of, while the agent has the caller. */
export function conversationOf(agentCall: ActiveAgentCall | undefined): Conversation | undefined {
  return agentCall?.conversation instanceof Conversation ? agentCall.conversation : undefined;
}

/** A caller talking to an agent, with hold and transfer. */
export class Conversation implements ConversationHooks {
  readonly agentCall: ActiveAgentCall;
  consultation: Consultation | undefined;
  /** The consultation that last ended, for as long as the caller is still on hold for it. */
  endedConsultation: AgentCall['consultation'];
  readonly #acd: Acd;
  readonly #queuedCall: CallerSide;
  readonly #bridge: Bridge;
  /** Whether the caller is held through the API. The agent's phone may hold the caller as well. */
  #isParked = false;
  #stopMusic: (() => void) | undefined;
  #isOver = false;

  constructor(acd: Acd, queuedCall: CallerSide, agentCall: ActiveAgentCall) {
    this.#acd = acd;
    this.#queuedCall = queuedCall;
    this.agentCall = agentCall;
    this.#bridge = acd.manager.bridge();
    this.#bridge.on('participantRemoved', (call) => {
      if (call === queuedCall.call && !this.#isParked && !this.#bridge.calls.includes(call)) this.onCallerGone();
    });
    agentCall.conversation = this;
    agentCall.hasHadCaller = true;
    if (agentCall.kind === 'consultation') agentCall.kind = 'caller';
    agentCall.onLegEnding = (previous) => void this.#onAgentGone(previous).catch((error) => queuedCall.fail(error));
  }

  get isHeld(): boolean {
    return this.#isParked || this.agentCall.leg.held.remote;
  }

  save(): SavedConversation {
    const { colleague, line, to } = this.consultation ?? {};
    const consultation = colleague &&
      to && { queue: to.queue.name, agent: to.agent, colleague: colleague.key, line: line?.id };
    return { isParked: this.#isParked, consultation };
  }

  detach(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#endMusic();
    this.consultation?.detach();
    this.agentCall.detach();
    this.#queuedCall.detach();
  }

  /** Sets up the bridge, the hold music and the recording to match the hold state. */
  updateMedia(): void {
    const { call } = this.#queuedCall;
    const { isHeld } = this;
    if (this.#isOver || !this.agentCall.isTalking) return;
    const queue = this.#acd.currentSettings(this.agentCall.queue);
    this.#acd.manager.recovery?.tie(call, this.agentCall.leg);
    try {
      // A caller who is held by the agent's phone stays in the bridge, since a REFER from that phone finds them there.
      this.agentCall.joinBridge(this.#bridge, isHeld && !this.#isParked);
      if (this.#isParked) this.#bridge.remove(call);
      else this.#bridge.add(call, { muted: isHeld });
    } catch (error) {
      return this.#queuedCall.fail(error);
    }
    if (isHeld) this.#stopMusic ??= playMusic(this.#acd.manager, call, queue.music);
    else this.#endMusic();
    this.#queuedCall.record(isHeld ? undefined : queue);
  }

  setHeld(isHeld: boolean): void {
    this.#isParked = isHeld;
    this.endedConsultation = undefined;
    this.updateMedia();
  }

  /** Looks up a transfer target. Returns undefined if no agent or queue has that name or number. */
  find(target: string): Destination | undefined {
    const { agents, queues, queuesByNumber } = this.#acd.settings;
    if (agents.has(target)) return { agent: target, queue: this.#acd.currentSettings(this.agentCall.queue) };
    const queue = queues.get(target) ?? queuesByNumber.get(target);
    return queue && { queue };
  }

  /** Returns the reason why the caller cannot be sent to a destination now, or undefined if they can. */
  whyUnavailable({ agent, queue }: Destination): string | undefined {
    if (this.consultation) return 'A consultation is under way';
    const status = agent === undefined ? undefined : this.#acd.dispatcher.statusOf(agent);
    if (status) return canTakeDirectCall(status) ? undefined : `${agent} is not available`;
    const refusal = this.#acd.refusalBy(queue);
    return refusal && `${queue.name} is ${refusal}`;
  }

  transfer(to: Destination): void {
    this.#assertAvailable(to);
    this.#close();
    this.#queuedCall.sentBy = this.agentCall.agent;
    this.#queuedCall.wait(to.queue, { agent: to.agent, isReturning: true });
    this.agentCall.end('transferred');
  }

  /** Starts a consultation. `line` is given if the agent made it as a second call from their phone. */
  consult(to: Destination, line?: Call): void {
    this.#assertAvailable(to);
    if (!line) this.setHeld(true);
    this.openConsultation(to, line);
  }

  /** `colleague` is given for a consultation that was answered in another process. */
  openConsultation(to: Destination, line?: Call, colleague?: ActiveAgentCall): void {
    const onEnded = (): void => {
      this.endedConsultation = this.#isParked ? this.consultation?.parties : undefined;
      this.consultation = undefined;
      this.agentCall.changed();
    };
    this.endedConsultation = undefined;
    this.consultation = new Consultation(this.#acd, this.agentCall, to, line ?? this.#bridge, onEnded, colleague);
    this.agentCall.changed();
  }

  /**
   * Hands the caller to the colleague. If no one has answered yet, the caller takes the consultation's place in the
   * queue.
   */
  completeTransfer(): void {
    const { consultation } = this;
    if (!consultation) throw new EngineError('INVALID_STATE', `${this.agentCall.agent} is not consulting anyone`);
    const { colleague, line, queue, ticket } = consultation;
    consultation.close();
    this.#close();
    this.#queuedCall.sentBy = this.agentCall.agent;
    if (colleague) this.#queuedCall.talk(colleague);
    else this.#queuedCall.wait(queue, { ticket });
    if (line) whenEnding(this.agentCall.leg, () => void line.hangup());
    this.agentCall.end('transferred');
  }

  /** Restarts any hold music, which the target's ringback replaced while the transfer was tried. */
  onTransferFailed(): void {
    this.#endMusic();
    this.updateMedia();
  }

  /** The caller has hung up, has been taken elsewhere, or has been replaced by a transfer at their end. */
  onCallerGone(): void {
    if (this.#isOver) return;
    const successor = this.#bridge.calls.find((call) => !this.#acd.legs.has(call));
    if (successor) {
      this.#endMusic();
      this.#queuedCall.follow(successor);
      return this.updateMedia();
    }
    this.#close();
    this.agentCall.end();
    this.#queuedCall.finish('answered', this.agentCall.queue);
  }

  async #onAgentGone(previous: CallState): Promise<void> {
    const { consultation } = this;
    const { call } = this.#queuedCall;
    if (consultation && !consultation.line) return this.completeTransfer();
    consultation?.cancel();
    // A phone may hang up straight after its REFER, so wait for the outcome of the transfer.
    const onward = previous === 'transferring' && this.#acd.manager.calls.find(({ replaces }) => replaces === call);
    if (onward) await isAnswered(onward);
    const end = await this.agentCall.leg.ended;
    if (this.#isOver || isOver(call)) return;
    if (!onward && !hasFailed(end)) return void call.hangup();
    // The agent did not choose to end the call, so the caller goes back to the front of the queue.
    this.#close();
    this.#queuedCall.wait(this.#acd.currentSettings(this.agentCall.queue), { isReturning: true });
  }

  #assertAvailable(to: Destination): void {
    const reason = this.whyUnavailable(to);
    if (reason) throw new EngineError(this.consultation ? 'INVALID_STATE' : 'UNAVAILABLE', reason);
  }

  #endMusic(): void {
    this.#stopMusic?.();
    this.#stopMusic = undefined;
  }

  #close(): void {
    this.#isOver = true;
    this.consultation?.cancel();
    this.#endMusic();
    this.#bridge.destroy();
  }
}
