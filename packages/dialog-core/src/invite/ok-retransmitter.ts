import type { Clock } from '@tipring/runtime';
import type { SipRequest } from '@tipring/sip-core';
import type { Content } from '../request/content.ts';
import type { IncomingRequest } from '../request/incoming.ts';
import { retransmit, T2, TIMEOUT_MS } from '../transaction/transaction.ts';

interface Pending {
  readonly request: IncomingRequest;
  /** Whether the 2xx holds an offer, which the ACK must answer. */
  readonly holdsOffer: boolean;
  finish(ack: SipRequest | undefined): void;
  stop(): void;
}

/** Our 2xx responses to INVITEs, each repeated on any transport until its ACK comes (RFC 3261 §13.3.1.4). */
export class OkRetransmitter {
  readonly #clock: Clock;
  readonly #byCSeq = new Map<number, Pending>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get count(): number {
    return this.#byCSeq.size;
  }

  /** The latest INVITE whose 2xx has no ACK. */
  get latest(): IncomingRequest | undefined {
    return [...this.#byCSeq.values()].at(-1)?.request;
  }

  get awaitsAnswer(): boolean {
    return [...this.#byCSeq.values()].some(({ holdsOffer }) => holdsOffer);
  }

  /** `finish` gets the ACK, or nothing if none came in time. */
  send(request: IncomingRequest, content: Content, holdsOffer: boolean, finish: Pending['finish']): void {
    const { number } = request.message.cseq;
    const resending = retransmit(this.#clock, T2, request.respond(200, content));
    const deadline = this.#clock.setTimer(TIMEOUT_MS, () => this.#settle(number, undefined));
    const stop = (): void => {
      resending.cancel();
      deadline.cancel();
      this.#byCSeq.delete(number);
    };
    this.#byCSeq.get(number)?.stop();
    this.#byCSeq.set(number, { request, holdsOffer, finish, stop });
  }

  receiveAck(ack: SipRequest): void {
    this.#settle(ack.cseq.number, ack);
  }

  stop(): void {
    for (const pending of this.#byCSeq.values()) pending.stop();
  }

  #settle(number: number, ack: SipRequest | undefined): void {
    const pending = this.#byCSeq.get(number);
    pending?.stop();
    pending?.finish(ack);
  }
}
