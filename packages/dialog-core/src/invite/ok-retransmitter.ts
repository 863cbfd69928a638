import type { Clock, Timer } from '@tipring/runtime';
import type { SipRequest } from '@tipring/sip-core';
import type { Content } from '../request/content.ts';
import type { IncomingRequest } from '../request/incoming.ts';
import { retransmit, T2, TIMEOUT_MS } from '../transaction/transaction.ts';

interface Unacknowledged {
  readonly request: IncomingRequest;
  /** Whether the 2xx holds an offer, which the ACK must answer. */
  readonly holdsOffer: boolean;
  readonly timers: readonly Timer[];
  finish(ack: SipRequest | undefined): void;
}

/** Our 2xx responses to INVITEs, each repeated on any transport until its ACK comes (RFC 3261 §13.3.1.4). */
export class OkRetransmitter {
  readonly #clock: Clock;
  #unacknowledged: readonly Unacknowledged[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get count(): number {
    return this.#unacknowledged.length;
  }

  /** The latest INVITE whose 2xx has no ACK. */
  get latest(): IncomingRequest | undefined {
    return this.#unacknowledged.at(-1)?.request;
  }

  get awaitsAnswer(): boolean {
    return this.#unacknowledged.some(({ holdsOffer }) => holdsOffer);
  }

  /** `finish` gets the ACK, or nothing if none came in time. */
  send(request: IncomingRequest, content: Content, holdsOffer: boolean, finish: Unacknowledged['finish']): void {
    const { number } = request.message.cseq;
    const timers = [
      retransmit(this.#clock, T2, request.respond(200, content)),
      this.#clock.setTimer(TIMEOUT_MS, () => this.#remove(number)?.finish(undefined)),
    ];
    this.#remove(number);
    this.#unacknowledged = [...this.#unacknowledged, { request, holdsOffer, timers, finish }];
  }

  receiveAck(ack: SipRequest): void {
    this.#remove(ack.cseq.number)?.finish(ack);
  }

  stop(): void {
    for (const { request } of this.#unacknowledged) this.#remove(request.message.cseq.number);
  }

  #remove(cseq: number): Unacknowledged | undefined {
    const found = this.#unacknowledged.find(({ request }) => request.message.cseq.number === cseq);
    if (!found) return undefined;
    for (const timer of found.timers) timer.cancel();
    this.#unacknowledged = this.#unacknowledged.filter((other) => other !== found);
    return found;
  }
}
