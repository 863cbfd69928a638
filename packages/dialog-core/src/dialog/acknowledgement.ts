import type { Logger, Random } from '@tipring/runtime';
import { type HeaderField, SipRequest } from '@tipring/sip-core';
import { type Content, writeContent } from '../request/content.ts';
import { computeRoute, createVia, type Destination, type Route } from '../request/route.ts';
import type { Flow } from '../transport/flow.ts';
import type { Transports } from '../transport/transports.ts';

interface AckServices {
  readonly random: Random;
  readonly logger: Logger;
  readonly transports: Transports;
}

/** The ACK for a 2xx (RFC 3261 §13.2.2.4). It may be needed again after the call, so it holds on to nothing of that. */
export class Acknowledgement {
  readonly #services: AckServices;
  readonly #flow: Flow | undefined;
  readonly #route: Route;
  readonly #cseq: number;
  /** It is written once its flow is known. */
  #message: SipRequest | Content;

  constructor(services: AckServices, destination: Destination, cseq: number, content: Content) {
    this.#services = services;
    this.#flow = destination.flow;
    this.#route = computeRoute(destination);
    this.#cseq = cseq;
    this.#message = content;
  }

  /** Never rejects. */
  async send(): Promise<void> {
    try {
      const flow = await this.#open();
      if (!(this.#message instanceof SipRequest)) this.#message = this.#compose(flow, this.#message);
      flow.send(this.#message);
    } catch (err) {
      this.#services.logger.warn({ err }, 'Cannot send an ACK');
    }
  }

  #compose(flow: Flow, content: Content): SipRequest {
    const { headers, body } = writeContent(content);
    const own: HeaderField[] = [
      createVia(this.#services.random, flow),
      ['Max-Forwards', '70'],
      ['CSeq', `${this.#cseq} ACK`],
    ];
    return new SipRequest('ACK', this.#route.requestUri, {
      headers: [...own, ...this.#route.headers, ...headers],
      body,
    });
  }

  async #open(): Promise<Flow> {
    if (this.#flow?.isOpen) return this.#flow;
    const { nextHop } = this.#route;
    for (const hop of await this.#services.transports.locate(nextHop)) {
      const opened = await this.#services.transports.open(hop).catch(() => undefined);
      if (opened) return opened;
    }
    throw new Error(`There is no way to ${nextHop}`);
  }
}
