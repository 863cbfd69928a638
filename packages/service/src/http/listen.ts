import { type AddressInfo, isIP } from 'node:net';
import { formatEndpoint, isLoopback } from '@tipring/runtime';
import type { FastifyInstance } from 'fastify';
import { causeOf, EXIT, Failure } from '../failure.ts';

const LOOPBACK_OF: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Reads `127.0.0.1:8080`, `[::1]:8080` or `localhost:8080`. */
export function parseListenAddress(text: string): { address: string; port: number } | undefined {
  const [, v6, v4, port] = /^(?:\[(.+)\]|([^:]+)):(\d+)$/.exec(text) ?? [];
  const address = v6 ?? (v4 === 'localhost' ? '127.0.0.1' : v4) ?? '';
  return isIP(address) !== 0 && Number(port) <= 65_535 ? { address, port: Number(port) } : undefined;
}

/** Whether other machines can reach a port of HTTP's, such as `0.0.0.0:8080`, or of SIP's, such as `udp:[::]:5060`. */
export function isBeyondLoopback(listenAddress: string): boolean {
  const [, v6, other] = /^(?:(?:udp|tcp|tls|wss?):)?(?:\[(.+)\]|([^:]+))(?::\d+)?$/i.exec(listenAddress) ?? [];
  return other !== 'localhost' && !isLoopback(v6 ?? other ?? '');
}

/** Whether other machines can send SIP to it, directly or through a proxy. */
export function isSipExposed(sip: {
  readonly listen: readonly string[];
  readonly trustedProxies?: readonly string[];
}): boolean {
  return sip.listen.some(isBeyondLoopback) || (sip.trustedProxies ?? []).length > 0;
}

/** The URL by which this machine reaches a server that listens there. It has no slash at its end. */
export function localUrlOf({ address, port }: { address: string; port: number }, scheme = 'http'): string {
  return `${scheme}://${formatEndpoint({ address: LOOPBACK_OF[address] ?? address, port })}`;
}

/** Resolves with the server's `localUrlOf`. If it cannot listen it throws a `Failure` that ends with `remedy`. */
export async function listen(app: FastifyInstance, at: string, remedy: string): Promise<string> {
  const wanted = parseListenAddress(at);
  if (!wanted) throw new Failure(`${at} is not an IP address and a port; ${remedy}`);
  await app.ready();
  try {
    await app.listen({ host: wanted.address, port: wanted.port });
  } catch (error) {
    throw new Failure(`Cannot listen for HTTP on ${at}: ${causeOf(error)}; ${remedy}`, EXIT.failed);
  }
  return localUrlOf(app.server.address() as AddressInfo, 'setSecureContext' in app.server ? 'https' : 'http');
}
