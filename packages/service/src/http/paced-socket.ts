import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';

/** Even as chunks of one byte, this much is parsed in about a millisecond. */
const MAX_SLICE_BYTES = 4096;
const END_OF_HEADERS = '\r\n\r\n';

/** A connection that gives the HTTP server what the client has sent only a slice at a time, when `feed` is called. */
export class PacedSocket extends Duplex {
  /** These two are what Fastify asks of a socket. */
  readonly remoteAddress: string | undefined;
  readonly encrypted: boolean;
  readonly #socket: Socket;
  readonly #onReady: () => void;
  #unread: Buffer = Buffer.alloc(0);
  #unanswered = 0;
  #hasEndToFeed = false;

  /** `onReady` is called whenever `feed` has something to give. */
  constructor(socket: Socket, onReady: (socket: PacedSocket) => void) {
    super();
    this.remoteAddress = socket.remoteAddress;
    this.encrypted = socket instanceof TLSSocket;
    this.#socket = socket;
    this.#onReady = () => this.#canFeed && onReady(this);
    socket.on('data', (chunk: Buffer) => {
      socket.pause();
      this.#unread = chunk;
      this.#onReady();
    });
    socket.on('end', () => {
      this.#hasEndToFeed = true;
      this.#onReady();
    });
    socket.on('timeout', () => this.emit('timeout'));
    socket.on('error', (error) => this.destroy(error));
    socket.on('close', () => this.destroy());
    this.on('resume', this.#onReady);
  }

  /** Gives the server the next slice, in which at most one request begins to be served. */
  feed(): void {
    if (!this.#canFeed) return;
    if (this.#unread.length === 0) {
      this.#hasEndToFeed = false;
      this.push(null);
      return;
    }
    const most = this.#unread.subarray(0, MAX_SLICE_BYTES);
    const headersEnd = most.indexOf(END_OF_HEADERS);
    const slice = headersEnd < 0 ? most : most.subarray(0, headersEnd + END_OF_HEADERS.length);
    this.#unread = this.#unread.subarray(slice.length);
    this.push(slice);
    if (this.#unread.length === 0) this.#socket.resume();
    this.#onReady();
  }

  /** A client that pipelines is not read further while two of its requests await their responses. */
  awaitResponse(response: ServerResponse): void {
    this.#unanswered++;
    response.once('close', () => {
      this.#unanswered--;
      this.#onReady();
    });
  }

  setTimeout(ms: number): this {
    this.#socket.setTimeout(ms);
    return this;
  }

  /** Node's HTTP server calls this after a connection's last response. */
  destroySoon(): void {
    this.end(() => this.destroy());
  }

  override _read(): void {}

  override _writev(chunks: { chunk: Buffer }[], done: (error?: Error | null) => void): void {
    this.#socket.cork();
    for (const [index, { chunk }] of chunks.entries())
      this.#socket.write(chunk, index === chunks.length - 1 ? done : undefined);
    this.#socket.uncork();
  }

  override _final(done: () => void): void {
    this.#socket.end(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#socket.destroy();
    done(error);
  }

  get #canFeed(): boolean {
    const hasMore = this.#unread.length > 0 || this.#hasEndToFeed;
    return hasMore && this.#unanswered < 2 && !this.isPaused() && !this.destroyed;
  }
}
