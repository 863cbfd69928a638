import { WebSocket } from 'ws';

/** How long a peer has to answer our close. */
const CLOSING_MS = 1000;

/** A WebSocket that can be slowed down. It emits `closing` while a last message can still be sent, whichever side closes. */
export class Socket extends WebSocket {
  #isPausedByOwner = false;
  #slowdown: NodeJS.Timeout | undefined;

  override pause(): void {
    this.#isPausedByOwner = true;
    super.pause();
  }

  override resume(): void {
    this.#isPausedByOwner = false;
    if (!this.#slowdown) super.resume();
  }

  /** Reads nothing more for that long, so that TCP holds the peer back. */
  slowDown(waitMs: number): void {
    clearTimeout(this.#slowdown);
    this.#slowdown = setTimeout(() => {
      this.#slowdown = undefined;
      if (!this.#isPausedByOwner) super.resume();
    }, waitMs).unref();
    super.pause();
  }

  override close(code?: number, reason?: string | Buffer): void {
    if (this.readyState === WebSocket.OPEN) {
      this.emit('closing');
      const timer = setTimeout(() => this.terminate(), CLOSING_MS);
      this.once('close', () => clearTimeout(timer));
    }
    super.close(code, reason);
  }
}
