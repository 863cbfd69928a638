/**
 * Datagrams that have been read and not yet dealt with. The kernel's queue does not tell how long a datagram has waited
 * in it. So a socket is read faster than it is served, which moves the queue here, where each has its time of arrival.
 */

import type { DatagramListener, Endpoint } from '../network.ts';
import { noteRead } from './backlog.ts';

/** A turn of the event loop reads up to 32 datagrams from a socket. */
const SERVED_PER_TURN = 8;
/** As much as Linux lets the socket itself hold. Past it, a datagram is dropped, as it would be there. */
const MOST_BYTES = 8 * 1024 * 1024;
const OVERHEAD_BYTES = 512;

interface Letter {
  readonly data: Buffer;
  readonly from: Endpoint;
  readonly readAt: number;
  next: Letter | undefined;
}

let serving: Letter | undefined;

/** How long the datagram that is being served has waited. Nothing outside the listener of an inbox. */
export function waitedMs(): number | undefined {
  return serving && performance.now() - serving.readAt;
}

export class Inbox {
  readonly #listener: DatagramListener;
  #first: Letter | undefined;
  #last: Letter | undefined;
  #bytes = 0;
  #length = 0;

  constructor(listener: DatagramListener) {
    this.#listener = listener;
  }

  add(data: Buffer, from: Endpoint): void {
    const bytes = this.#bytes + data.length + OVERHEAD_BYTES;
    if (bytes > MOST_BYTES) return;
    const letter: Letter = { data, from, readAt: performance.now(), next: undefined };
    if (this.#last) this.#last.next = letter;
    else this.#first = letter;
    this.#last = letter;
    this.#bytes = bytes;
    if (++this.#length <= SERVED_PER_TURN) setImmediate(this.#serve);
  }

  clear(): void {
    this.#first = this.#last = undefined;
    this.#bytes = this.#length = 0;
  }

  /** One callback for each datagram, so that the promises of one are settled before the next, as on a bare socket. */
  readonly #serve = (): void => {
    const letter = this.#first;
    if (!letter) return;
    this.#first = letter.next;
    if (!letter.next) this.#last = undefined;
    this.#bytes -= letter.data.length + OVERHEAD_BYTES;
    if (--this.#length >= SERVED_PER_TURN) setImmediate(this.#serve);
    noteRead();
    serving = letter;
    try {
      this.#listener(letter.data, letter.from);
    } finally {
      serving = undefined;
    }
  };
}
