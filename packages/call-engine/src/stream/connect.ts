import { createHmac } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { FAIR_WEBSOCKET_OPTIONS, realRuntime, watchWebSocketTraffic } from '@tipring/runtime';
import type { WebSocket } from 'ws';
import type { StreamRoute } from '../route/route.ts';

const CONNECT_TIMEOUT_MS = 5000;
/** How long a bot has to agree to our close. */
const CLOSE_TIMEOUT_MS = 2000;
/** Room for all the audio that may be queued, in base64. */
const MAX_MESSAGE_BYTES = 4 * 1024 * 1024;

export const POLICY_VIOLATION = 1008;

/** Opens the WebSocket to a route's bot. `signal` gives up, unless it is open by then. */
export async function connect({ url, authToken }: StreamRoute, signal: AbortSignal): Promise<WebSocket> {
  const { WebSocket } = await import('ws');
  signal.throwIfAborted();
  // Twilio signs the URL as it was configured, and a WebSocket request has no form fields to add.
  const headers = authToken ? { 'X-Twilio-Signature': createHmac('sha1', authToken).update(url).digest('base64') } : {};
  const options = { ...FAIR_WEBSOCKET_OPTIONS, headers, maxPayload: MAX_MESSAGE_BYTES, perMessageDeflate: false };
  const socket = new WebSocket(url, options);
  socket.once('upgrade', (response) => socket.once('open', () => cutOffIfFlooding(socket, response.socket)));
  return new Promise<WebSocket>((resolve, reject) => {
    const giveUp = (): void => {
      reject(new Error(`No answer within ${CONNECT_TIMEOUT_MS / 1000} s`));
      socket.terminate();
    };
    const timer = setTimeout(giveUp, CONNECT_TIMEOUT_MS);
    const settle = (error?: Error): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', giveUp);
      if (error) reject(error);
      else resolve(socket);
    };
    signal.addEventListener('abort', giveUp);
    socket.once('open', settle).on('error', settle);
  });
}

/** A bot cannot be slowed down in its place, since its `clear` would then come late. */
function cutOffIfFlooding(socket: WebSocket, connection: Duplex): void {
  watchWebSocketTraffic(socket, connection, realRuntime.clock, ({ limit }) => {
    if (socket.isPaused) return;
    const cause = `The bot sends more than ${limit}`;
    socket.pause();
    socket.emit('error', new Error(cause));
    disconnect(socket, POLICY_VIOLATION, cause);
  });
}

/** Closes politely, without leaving the socket to a bot that does not reply. */
export function disconnect(socket: WebSocket, code = 1000, reason = ''): void {
  if (socket.readyState !== socket.OPEN) return;
  const timer = setTimeout(() => socket.terminate(), CLOSE_TIMEOUT_MS);
  socket.once('close', () => clearTimeout(timer)).close(code, reason);
}
