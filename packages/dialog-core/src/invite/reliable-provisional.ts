import type { Clock, Random, Timer } from '@tipring/runtime';
import type { SipRequest } from '@tipring/sip-core';
import type { IncomingRequest, ResponseContent } from '../request/incoming.ts';
import { retransmit, TIMEOUT_MS } from '../transaction/transaction.ts';

interface Provisional {
  readonly status: number;
  readonly content: ResponseContent;
}

/** The callee's side of RFC 3262: one provisional response at a time, repeated until its PRACK. */
export class ReliableProvisionals {
  readonly #clock: Clock;
  readonly #invite: IncomingRequest;
  readonly #onTimeout: () => void;
  /** The first is the one that awaits its PRACK. */
  readonly #queue: Provisional[] = [];
  #rseq: number;
  #timers: Timer[] = [];

  constructor(clock: Clock, random: Random, invite: IncomingRequest, onTimeout: () => void) {
    this.#clock = clock;
    this.#invite = invite;
    this.#onTimeout = onTimeout;
    this.#rseq = Math.floor(random.fraction() * 2 ** 30);
  }

  /** A 2xx may not overtake SDP that is unacknowledged (§3). */
  get hasUnacknowledgedSdp(): boolean {
    return this.#queue.some(({ content }) => content.sdp !== undefined);
  }

  send(status: number, content: ResponseContent): void {
    // A queued response without SDP is replaced by the newer one.
    if (this.#queue.length > 1 && this.#queue.at(-1)?.content.sdp === undefined) this.#queue.pop();
    if (this.#queue.push({ status, content }) === 1) this.#sendFirst();
  }

  /** The response that a PRACK is for, if any. Call `proceed` once the PRACK has its answer. */
  acknowledge(prack: SipRequest): Provisional | undefined {
    const [rseq, cseq, method] = prack.headers.get('rack')?.split(/\s+/) ?? [];
    const matches =
      Number(rseq) === this.#rseq && Number(cseq) === this.#invite.message.cseq.number && method === 'INVITE';
    if (!matches) return undefined;
    this.stop();
    return this.#queue[0];
  }

  proceed(): void {
    this.#queue.shift();
    this.#sendFirst();
  }

  stop(): void {
    for (const timer of this.#timers.splice(0)) timer.cancel();
  }

  #sendFirst(): void {
    const [first] = this.#queue;
    if (!first || this.#invite.isAnswered) return;
    const clock = this.#clock;
    const again = this.#invite.respond(first.status, {
      ...first.content,
      headers: [...(first.content.headers ?? []), ['Require', '100rel'], ['RSeq', String(++this.#rseq)]],
    });
    this.#timers = [retransmit(clock, Number.POSITIVE_INFINITY, again), clock.setTimer(TIMEOUT_MS, this.#onTimeout)];
  }
}
