import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';

interface Pausable {
  pause(): void;
  resume(): void;
}

/**
 * Pauses `reader` whenever its socket is more than a second's worth ahead of the rate. Nothing is lost: TCP holds the
 * sender back. Bytes are counted, and not messages, since frames that make no message cost time too.
 */
export function limitReadRate(socket: Socket, reader: Pausable, bytesPerSecond: number): void {
  let paidUpAt = 0;
  let timer: NodeJS.Timeout | undefined;
  socket.on('data', ({ length }: Buffer) => {
    const now = performance.now();
    paidUpAt = Math.max(paidUpAt, now - 1000) + (1000 * length) / bytesPerSecond;
    if (paidUpAt <= now) return;
    reader.pause();
    clearTimeout(timer);
    timer = setTimeout(() => reader.resume(), paidUpAt - now);
  });
  socket.on('close', () => clearTimeout(timer));
}
