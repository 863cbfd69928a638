import type { Clock, Timer } from '@tipring/runtime';
import type { SipMessage, SipRequest, SipResponse } from '@tipring/sip-core';
import { retransmit, T2, TIMEOUT_MS } from '../transaction/transaction.ts';
import type { Flow } from '../transport/flow.ts';

/** Past this many unanswered requests, a new one is sent only once. */
const MAX_REQUESTS = 10_000;

const keyOf = ({ via, cseq }: SipMessage): string => `${via.params.get('branch')} ${cseq.method}`;

/**
 * A phone on a connection sends each request only once (RFC 3261 §17.1.1.2, §17.1.2.2). When the edge proxy passes such a
 * request on over UDP, this retransmits it in the phone's place.
 */
export class RequestRepeater {
  readonly #clock: Clock;
  readonly #timers = new Map<string, readonly Timer[]>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Call it when the request has been sent for the first time. */
  repeat(request: SipRequest, flow: Flow): void {
    const key = keyOf(request);
    if (request.method === 'ACK' || this.#timers.has(key) || this.#timers.size >= MAX_REQUESTS) return;
    this.#timers.set(key, [
      retransmit(this.#clock, T2, () => flow.send(request)),
      this.#clock.setTimer(TIMEOUT_MS, () => this.#stop(key)),
    ]);
  }

  onResponse(response: SipResponse): void {
    if (response.isFinal || response.cseq.method === 'INVITE') this.#stop(keyOf(response));
  }

  close(): void {
    for (const key of this.#timers.keys()) this.#stop(key);
  }

  #stop(key: string): void {
    for (const timer of this.#timers.get(key) ?? []) timer.cancel();
    this.#timers.delete(key);
  }
}
