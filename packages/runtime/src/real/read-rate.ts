import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { TokenBucket } from '../token-bucket.ts';

interface Pausable {
  pause(): void;
  resume(): void;
}

/**
 * Pauses `reader` whenever its socket is more than a second's worth ahead of the rate. Nothing is lost: TCP holds the
 * sender back. Bytes are counted, and not messages, since frames that make no message cost time too.
 */
export function limitReadRate(socket: Socket, reader: Pausable, bytesPerSecond: number): void {
  const bucket = new TokenBucket({ burst: bytesPerSecond, perSecond: bytesPerSecond });
  let timer: NodeJS.Timeout | undefined;
  socket.on('data', ({ length }: Buffer) => {
    const waitMs = bucket.charge(length, performance.now());
    if (waitMs === 0) return;
    reader.pause();
    clearTimeout(timer);
    timer = setTimeout(() => reader.resume(), waitMs);
  });
  socket.on('close', () => clearTimeout(timer));
}
