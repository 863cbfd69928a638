import type { Bridge, Call, Target } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { AgentCall, QueueCaller } from '../snapshot.ts';
import type { Acd } from './acd.ts';
import { ActiveAgentCall } from './agent-call.ts';
import type { AgentRequest } from './agent-request.ts';
import { isOver, whenEnding } from './leg.ts';
import { playMusic, RINGBACK } from './sound.ts';

/** Where a transfer leads. A caller for an agent who does not answer waits in `queue`. */
export interface Destination {
  readonly queue: QueueSettings;
  readonly agent?: string | undefined;
}

/** An agent's word with a colleague, ahead of a transfer. */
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
  /** The second call from the agent's phone, if it was made that way. Otherwise they talk on the leg that they have. */
  readonly line: Call | undefined;
  colleague: ActiveAgentCall | undefined;
  readonly #acd: Acd;
  readonly #initiator: ActiveAgentCall;
  readonly #bridge: Bridge;
  readonly #onEnded: () => void;
  /** Stops the ringing tone, or the watch on the line. */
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

  /** Leaves the colleague, or the ticket, to whoever takes them over. */
  close(): void {
    this.#isOver = true;
    this.#stop();
    if (this.line) this.#bridge.destroy();
    this.#onEnded();
  }
}
