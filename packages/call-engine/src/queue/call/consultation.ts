import type { Bridge, Call, Target } from '@tipring/session-core';
import type { QueueSettings } from '../settings.ts';
import type { AgentCall, QueueCaller } from '../snapshot.ts';
import type { Exchange } from './exchange.ts';
import { Handling } from './handling.ts';
import { isOver, whenEnding } from './leg.ts';
import type { Request } from './request.ts';
import { playMusic, RINGBACK } from './sound.ts';

/** Where a transfer leads. A caller for an agent who does not answer waits in `queue`. */
export interface Destination {
  readonly queue: QueueSettings;
  readonly agent?: string | undefined;
}

/** An agent's word with a colleague, ahead of a transfer. */
export class Consultation implements Request {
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
  colleague: Handling | undefined;
  readonly #exchange: Exchange;
  readonly #asker: Handling;
  readonly #bridge: Bridge;
  readonly #onEnded: () => void;
  /** Stops the ringing tone, or the watch on the line. */
  readonly #stop: () => void;
  #isOver = false;

  constructor(
    exchange: Exchange,
    asker: Handling,
    to: Destination,
    place: Bridge | Call,
    onEnded: () => void,
    colleague?: Handling,
  ) {
    this.#exchange = exchange;
    this.#asker = asker;
    this.#onEnded = onEnded;
    this.caller = asker.caller;
    this.queue = to.queue;
    this.to = to;
    this.since = exchange.manager.clock.wallTime();
    this.parent = asker.leg;
    this.from = { user: asker.agent };
    this.sentBy = asker.agent;
    if ('hangup' in place) {
      this.line = place;
      this.#bridge = exchange.manager.bridge();
      this.#stop = whenEnding(place, () => exchange.isHandedOver(place) || this.cancel());
      exchange.take(place, 'aside');
      exchange.manager.recovery?.tie(place, asker.leg);
    } else {
      this.#bridge = place;
      this.#stop = playMusic(exchange.manager, asker.leg, RINGBACK);
    }
    this.ticket = colleague ? '' : exchange.join(this, { agent: to.agent, isReturning: true });
    if (colleague) this.#connect(colleague);
  }

  get parties(): AgentCall['consultation'] {
    return { target: this.to.agent ?? this.queue.name, agent: this.colleague?.agent };
  }

  onAnswer(agent: string, leg: Call): void {
    this.#connect(new Handling(this.#exchange, this.#asker.active, agent, leg, this));
  }

  #connect(colleague: Handling): void {
    const { line } = this;
    this.colleague = colleague;
    colleague.onLegEnding = () => this.cancel();
    colleague.sit(this.#bridge);
    this.#asker.changed();
    if (!line) return this.#stop();
    const { codecs, srtp } = this.#exchange.settings.agents.get(line.authenticatedAs ?? '') ?? {};
    this.#bridge.add(line);
    if (line.state !== 'initializing' && line.state !== 'ringing') return;
    line.accept({ codecs, srtp }).catch((error) => this.#exchange.manager.report(error, line));
  }

  onDropped(): void {
    this.cancel();
  }

  cancel(): void {
    if (this.#isOver) return;
    this.close();
    this.#exchange.leave(this.ticket);
    this.colleague?.end();
    const { line } = this;
    if (line && !isOver(line)) void (this.colleague ? line.hangup() : line.reject(480));
  }

  letGo(): void {
    this.#isOver = true;
    this.#stop();
    this.#exchange.leave(this.ticket);
    this.colleague?.letGo();
    if (this.line) this.#exchange.disown(this.line);
  }

  /** Leaves the colleague, or the ticket, to whoever takes them over. */
  close(): void {
    this.#isOver = true;
    this.#stop();
    if (this.line) this.#bridge.destroy();
    this.#onEnded();
  }
}
