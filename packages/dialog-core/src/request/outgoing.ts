import type { Clock, Random, Timer } from '@tipring/runtime';
import { type Credentials, type HeaderField, reasonPhrase, SipRequest, type SipResponse } from '@tipring/sip-core';
import type { ClientTransaction } from '../transaction/client.ts';
import { InviteClientTransaction } from '../transaction/invite-client.ts';
import type { TransactionTable } from '../transaction/table.ts';
import type { Flow } from '../transport/flow.ts';
import type { Hop } from '../transport/locate.ts';
import type { Transports } from '../transport/transports.ts';
import { Challenges } from './challenges.ts';
import { fitDatagram } from './compact.ts';
import { type Content, writeContent } from './content.ts';
import { computeRoute, createVia, type Destination, type Route } from './route.ts';

/** What it takes to send requests, as a user agent client (RFC 3261 §8.1). */
export interface UacServices {
  readonly clock: Clock;
  readonly random: Random;
  /** The value of the User-Agent header. */
  readonly product: string;
  readonly transports: Transports;
  readonly transactions: TransactionTable;
  /** The requests that have no outcome yet. */
  readonly requests: Set<OutgoingRequest>;
}

/** How a request ended. Without a `response` the status is our own: 408 for silence, 503 for no way there. */
export interface Outcome {
  readonly status: number;
  readonly reason: string;
  readonly response?: SipResponse;
  /** The flow that the last attempt took. */
  readonly flow?: Flow;
  /** Why nothing could be sent. */
  readonly error?: unknown;
}

export interface RequestPlan {
  readonly method: string;
  readonly destination: Destination;
  readonly credentials?: Credentials | undefined;
  /** Default 70. */
  readonly maxForwards?: number | undefined;
  /** In place of DNS, if the destination's own flow is not open. */
  readonly findFlow?: (() => Promise<Flow | undefined>) | undefined;
  nextCSeq(): number;
  /** From, To, Call-ID and the rest. Asked anew for each hop, since Contact and SDP depend on it. */
  content(flow: Flow): Content | Promise<Content>;
  /** Whether a refusal has taught us enough to ask again. */
  shouldRetry?(response: SipResponse): boolean;
  onSent?(request: SipRequest, flow: Flow): void;
  /** Each provisional response and each 2xx, even after the outcome. */
  onResponse?(response: SipResponse, request: SipRequest, flow: Flow): void;
  /** Stands in for `onResponse` after the outcome. Nothing else of the plan is kept until the transaction ends. */
  readonly onLateSuccess?: RequestPlan['onResponse'];
  onOutcome(outcome: Outcome): void;
}

/** How long a silent hop is waited for when there is another to try. Timer B would outlast any caller. */
const FAILOVER_MS = 4000;

const NOTHING_SENT = unreachable(undefined);

const ignore = { onResponse(): void {}, onFailure(): void {} };

/** One request, through as many transactions as it takes: the next hop on failure (RFC 3263 §4.3), again on a challenge. */
export class OutgoingRequest {
  readonly #services: UacServices;
  /** Until the outcome. */
  #plan: RequestPlan | undefined;
  #onResponse: RequestPlan['onResponse'];
  readonly #route: Route;
  readonly #challenges: Challenges | undefined;
  #hops: Hop[] = [];
  #cseq: number | undefined;
  #current: ClientTransaction | undefined;
  #failover: Timer | undefined;
  #cancelHeaders: readonly HeaderField[] | undefined;
  readonly #cancelled: ClientTransaction[] = [];

  constructor(services: UacServices, plan: RequestPlan) {
    this.#services = services;
    this.#plan = plan;
    this.#onResponse = plan.onResponse;
    this.#route = computeRoute(plan.destination);
    this.#challenges = plan.credentials && new Challenges(plan.credentials, services.random);
    services.requests.add(this);
    this.#run(this.#start(plan.destination));
  }

  /** The one that is under way. */
  get transaction(): ClientTransaction | undefined {
    return this.#current;
  }

  /** For an INVITE. The CANCEL waits for a provisional response (RFC 3261 §9.1), and the outcome follows as ever. */
  cancel(headers: readonly HeaderField[] = []): void {
    this.#cancelHeaders ??= headers;
    if (this.#current) this.#sendCancel(this.#current);
    else this.abort(487);
  }

  /** Ends it now, with no word to the peer. */
  abort(status: number): void {
    this.#finish({ status, reason: reasonPhrase(status) });
  }

  #run(step: Promise<void>): void {
    step.catch((error) => this.#finish({ status: 500, reason: reasonPhrase(500), error }));
  }

  async #start({ flow }: Destination): Promise<void> {
    // No callback runs before the constructor has returned.
    if (flow?.isOpen) return this.#sendOn(await flow);
    if (this.#plan?.findFlow) {
      const found = await this.#plan.findFlow();
      return found ? this.#sendOn(found) : this.#finish(unreachable(new Error('The peer has not connected again')));
    }
    this.#hops = await this.#services.transports.locate(this.#route.nextHop);
    if (this.#hops.length > 0) return this.#tryNextHop(NOTHING_SENT);
    this.#finish(unreachable(new Error(`No address was found for ${this.#route.nextHop}`)));
  }

  async #tryNextHop(lastFailure: Outcome): Promise<void> {
    this.#leaveHop();
    const hop = this.#hops.shift();
    if (!hop || !this.#plan || this.#cancelHeaders) return this.#finish(lastFailure);
    let flow: Flow;
    try {
      flow = await this.#services.transports.open(hop);
    } catch (error) {
      return this.#tryNextHop(unreachable(error));
    }
    return this.#sendOn(flow, hop);
  }

  #leaveHop(): void {
    const left = this.#current;
    this.#current = undefined;
    this.#failover?.cancel();
    this.#challenges?.expectAnother();
    if (left instanceof InviteClientTransaction) left.stopResending();
    else left?.terminate();
  }

  async #sendOn(preferred: Flow, hop?: Hop): Promise<void> {
    const plan = this.#plan;
    if (!plan) return;
    const content = writeContent(await plan.content(preferred));
    const compose = this.#composer(plan, content);
    const whole = compose(preferred);
    const fitting = preferred.isReliable ? whole : fitDatagram(whole);
    // Too large for one datagram, it goes over TCP if the hop takes that. A peer that has only its flow does not.
    const connection = !fitting && hop ? await this.#services.transports.tcpFallback.connect(hop) : undefined;
    const flow = connection ?? preferred;
    const request = connection ? compose(connection) : (fitting ?? whole);
    if (!this.#plan) return;

    const transaction = this.#services.transactions.send(request, flow, {
      onResponse: (response) => this.#receive(response, transaction, () => this.#sendOn(preferred, hop)),
      onFailure: (cause) => {
        const failure =
          cause === 'timeout' ? timedOut(flow) : unreachable(new Error(`Cannot send to ${flow.remote.address}`));
        if (transaction === this.#current) this.#run(this.#tryNextHop(failure));
      },
    });
    this.#current = transaction;
    if (this.#hops.length > 0) {
      this.#failover = this.#services.clock.setTimer(FAILOVER_MS, () => this.#run(this.#tryNextHop(timedOut(flow))));
    }
    plan.onSent?.(request, flow);
  }

  /** Spends one CSeq and one count of each nonce, whichever flow the request then takes. */
  #composer(plan: RequestPlan, content: ReturnType<typeof writeContent>): (flow: Flow) => SipRequest {
    const { method, maxForwards = 70 } = plan;
    const { requestUri, headers: routes } = this.#route;
    this.#cseq ??= plan.nextCSeq();
    const headers: HeaderField[] = [
      ...routes,
      ['Max-Forwards', String(maxForwards)],
      ['CSeq', `${this.#cseq} ${method}`],
      ['User-Agent', this.#services.product],
      ...(this.#challenges?.headers(method, requestUri, Buffer.from(content.body ?? '')) ?? []),
      ...content.headers,
    ];
    return (flow) =>
      new SipRequest(method, requestUri, {
        headers: [createVia(this.#services.random, flow), ...headers],
        body: content.body,
      });
  }

  #receive(response: SipResponse, transaction: ClientTransaction, sendAgain: () => Promise<void>): void {
    const { request, flow } = transaction;
    const isCurrent = transaction === this.#current;
    const outcome = { status: response.status, reason: response.reason, response, flow };
    if (isCurrent) this.#failover?.cancel();
    if (!response.isFinal) {
      if (!isCurrent || this.#cancelHeaders) this.#sendCancel(transaction);
      if (isCurrent) this.#onResponse?.(response, request, flow);
    } else if (response.isSuccess) {
      // A hop that we had given up on may answer first after all.
      if (!isCurrent && this.#current) this.#sendCancel(this.#current);
      this.#onResponse?.(response, request, flow);
      this.#finish(outcome);
    } else if (!isCurrent) {
      return;
    } else if (this.#shouldRetry(response)) {
      this.#current = undefined;
      this.#cseq = undefined;
      this.#run(sendAgain());
    } else if (response.status === 503 && this.#hops.length > 0) {
      this.#run(this.#tryNextHop(outcome));
    } else {
      this.#finish(outcome);
    }
  }

  #shouldRetry(response: SipResponse): boolean {
    if (this.#cancelHeaders) return false;
    if (response.status === 401 || response.status === 407) return this.#challenges?.learn(response) ?? false;
    this.#challenges?.expectAnother();
    return this.#plan?.shouldRetry?.(response) ?? false;
  }

  #sendCancel(invite: ClientTransaction): void {
    if (!(invite instanceof InviteClientTransaction) || !invite.isProceeding || this.#cancelled.includes(invite))
      return;
    this.#cancelled.push(invite);
    this.#services.transactions.send(invite.createCancel(this.#cancelHeaders ?? []), invite.flow, ignore);
  }

  #finish(outcome: Outcome): void {
    const plan = this.#plan;
    if (!plan) return;
    this.#plan = undefined;
    this.#onResponse = plan.onLateSuccess ?? plan.onResponse;
    this.#current = undefined;
    this.#failover?.cancel();
    this.#services.requests.delete(this);
    plan.onOutcome(outcome);
  }
}

function unreachable(error: unknown): Outcome {
  return { status: 503, reason: reasonPhrase(503), error };
}

function timedOut(flow: Flow): Outcome {
  return { status: 408, reason: reasonPhrase(408), flow };
}
