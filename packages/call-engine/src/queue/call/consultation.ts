import type { Bridge, Call, Target } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { AgentCall, QueueCaller } from '../snapshot.ts';
import type { Acd } from './acd.ts';
import { ActiveAgentCall } from './agent-call.ts';
import type { AgentRequest } from './agent-request.ts';
import { isOver, whenEnding } from './leg.ts';
import { playMusic, RINGBACK } from './sound.ts';

/** The target of a transfer. If `agent` is named and does not answer, the caller waits in `queue`. */
export interface Destination {
  readonly queue: QueueSettings;
  readonly agent?: string | undefined;
}

/** The consultation of an attended transfer, in which an agent talks to a colleague before handing the caller over. */
export class Consultation implements AgentRequest {
  readonly kind = 'consultation';
  readonly caller: QueueCaller;
  readonly queue: QueueSettings;
  readonly since: number;
  readonly parent: Call;
  readonly from: Target['from'];
  readonly sentBy: string;
  readonly to: Destination;
  readonly ticket: string;
  /** Set if the agent consults by a second call from their phone. Otherwise the agent's existing leg is used. */
  readonly line: Call | undefined;
  colleague: ActiveAgentCall | undefined;
  readonly #acd: Acd;
  readonly #initiator: ActiveAgentCall;
  readonly #bridge: Bridge;
  readonly #onEnded: () => void;
  /** Stops the ringback tone, or stops watching the second call. */
  readonly #stop: () => void;
  #isOver = false;

  constructor(
    acd: Acd,
    initiator: ActiveAgentCall,
    to: Destination,
    bridgeOrLine: Bridge | Call,
    onEnded: () => void,
    colleague?: ActiveAgentCall,
  ) {
    this.#acd = acd;
    this.#initiator = initiator;
    this.#onEnded = onEnded;
    this.caller = initiator.caller;
    this.queue = to.queue;
    this.to = to;
    this.since = acd.manager.clock.wallTime();
    this.parent = initiator.leg;
    this.from = { user: initiator.agent };
    this.sentBy = initiator.agent;
    if ('hangup' in bridgeOrLine) {
      this.line = bridgeOrLine;
      this.#bridge = acd.manager.bridge();
      this.#stop = whenEnding(bridgeOrLine, () => acd.isHandedOver(bridgeOrLine) || this.cancel());
      acd.track(bridgeOrLine, 'aside');
      acd.manager.recovery?.tie(bridgeOrLine, initiator.leg);
    } else {
      this.#bridge = bridgeOrLine;
      this.#stop = playMusic(acd.manager, initiator.leg, RINGBACK);
    }
    this.ticket = colleague ? '' : acd.join(this, { agent: to.agent, isReturning: true });
    if (colleague) this.#connect(colleague);
  }

  get parties(): AgentCall['consultation'] {
    return { target: this.to.agent ?? this.queue.name, agent: this.colleague?.agent };
  }

  onAnswer(agent: string, leg: Call): void {
    this.#connect(new ActiveAgentCall(this.#acd, this.#initiator.active, agent, leg, this));
  }

  #connect(colleague: ActiveAgentCall): void {
    const { line } = this;
    this.colleague = colleague;
    colleague.onLegEnding = () => this.cancel();
    colleague.joinBridge(this.#bridge);
    this.#initiator.changed();
    if (!line) return this.#stop();
    const { codecs, srtp } = this.#acd.settings.agents.get(line.authenticatedAs ?? '') ?? {};
    this.#bridge.add(line);
    if (line.state !== 'initializing' && line.state !== 'ringing') return;
    line.accept({ codecs, srtp }).catch((error) => this.#acd.manager.report(error, line));
  }

  onDropped(): void {
    this.cancel();
  }

  cancel(): void {
    if (this.#isOver) return;
    this.close();
    this.#acd.leave(this.ticket);
    this.colleague?.end();
    const { line } = this;
    if (line && !isOver(line)) void (this.colleague ? line.hangup() : line.reject(480));
  }

  detach(): void {
    this.#isOver = true;
    this.#stop();
    this.#acd.leave(this.ticket);
    this.colleague?.detach();
    if (this.line) this.#acd.hangUpUnlessHandedOver(this.line);
  }

  /** Ends the consultation but keeps the colleague's leg, or the ticket, for the caller to take over. */
  close(): void {
    this.#isOver = true;
    this.#stop();
    if (this.line) this.#bridge.destroy();
    this.#onEnded();
  }
}
