import { once } from 'node:events';
import net from 'node:net';
import type { SecureContext } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import { formatEndpoint } from '../address.ts';
import type { Connection, ConnectOptions } from '../network.ts';
import { defaultAuthorities } from './authorities.ts';
import { streamConnection, webSocketConnection } from './connection.ts';

type ClientTls = NonNullable<ConnectOptions['tls']>;

/** Reading the system's authorities into a context takes tens of milliseconds, so connections share the latest one. */
let latest: { readonly settings: ClientTls; readonly context: SecureContext } | undefined;

export async function connect(options: ConnectOptions): Promise<Connection> {
  const { remote, host, signal } = options;
  const socket = await openSocket(options);
  socket.on('error', () => {}); // reported through the awaits below, and later through the connection
  try {
    await once(socket, options.tls ? 'secureConnect' : 'connect', { signal });
    if (!options.webSocket) return streamConnection(socket);

    const { WebSocket } = await import('ws');
    const url = `${options.tls ? 'wss' : 'ws'}://${formatEndpoint({ address: host, port: remote.port })}/`;
    const webSocket = new WebSocket(url, options.webSocket.subprotocol, {
      maxPayload: options.webSocket.maxMessageBytes,
      perMessageDeflate: false,
      autoPong: false,
      createConnection: () => socket,
    });
    webSocket.on('error', () => {});
    await once(webSocket, 'open', { signal });
    return webSocketConnection(webSocket, socket);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

async function openSocket({ remote, localAddress, host, tls }: ConnectOptions): Promise<net.Socket> {
  const path = { host: remote.address, port: remote.port, localAddress };
  if (!tls) return net.connect(path);
  const { connect: connectSecurely } = await import('node:tls');
  // With a server name, that is what the certificate is checked against; without, the address.
  const servername = net.isIP(host) ? undefined : host;
  return connectSecurely({ ...path, secureContext: await contextFor(tls), servername });
}

async function contextFor(settings: ClientTls): Promise<SecureContext> {
  const { createSecureContext } = await import('node:tls');
  const ca = settings.ca ?? (await defaultAuthorities());
  if (!latest || !isDeepStrictEqual(latest.settings, settings))
    latest = { settings, context: createSecureContext({ ...settings.identity, ca }) };
  return latest.context;
}
