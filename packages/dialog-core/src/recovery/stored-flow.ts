import { type Endpoint, isIpv6, isWildcard } from '@tipring/runtime';
import { parseMessage, type SipRequest } from '@tipring/sip-core';
import type { Flow, Transport } from '../transport/flow.ts';
import type { Transports } from '../transport/transports.ts';

export interface StoredFlow {
  readonly transport: Transport;
  readonly local: Endpoint;
  readonly remote: Endpoint;
}

/** An INVITE without its body, which neither a refusal nor a CANCEL needs. */
export interface StoredInvite {
  readonly head: string;
  readonly flow: StoredFlow;
}

export function storeFlow({ transport, local, remote }: Flow): StoredFlow {
  return {
    transport,
    local: { address: local.address, port: local.port },
    remote: { address: remote.address, port: remote.port },
  };
}

export function storeInvite({ startLine, headers }: SipRequest, flow: Flow): StoredInvite {
  const lines = [...headers].flatMap(([name, value]) => (/^(content-|[cl]$)/i.test(name) ? [] : `${name}: ${value}`));
  return { head: [startLine, ...lines, '', ''].join('\r\n'), flow: storeFlow(flow) };
}

export function readInvite({ head }: StoredInvite): SipRequest {
  const parsed = parseMessage(Buffer.from(head));
  if (parsed.ok && parsed.message.kind === 'request') return parsed.message;
  throw new Error('A stored INVITE cannot be read');
}

/**
 * The flow to the same peer, from the same socket if we have it. A connection died with its process, and comes back
 * closed. Rejects if we do not listen in that address family.
 */
export async function restoreFlow(transports: Transports, { transport, local, remote }: StoredFlow): Promise<Flow> {
  const overUdp = (): Promise<Flow> => transports.open({ ...remote, transport: 'udp', host: remote.address });
  if (transport === 'udp') return (await transports.udpFlow(local, remote)) ?? overUdp();

  const family = transports.addresses.filter(({ address }) => isIpv6(address) === isIpv6(remote.address));
  const alike = family.filter((at) => at.transport === transport);
  const listener = alike.find(({ address }) => address === local.address) ?? alike[0] ?? family[0];
  if (!listener) throw new Error(`sip.listen has no address from which to reach ${remote.address}`);
  const { address } = isWildcard(listener.address) ? ((await overUdp().catch(() => {}))?.local ?? local) : listener;
  const advertised = transports.publicAddressFor(remote.address) ?? address;
  const closed: Flow = {
    transport,
    local: { address, port: local.port },
    advertised: { address: advertised, port: listener.transport === transport ? listener.port : local.port },
    remote,
    isReliable: true,
    isOpen: false,
    send: (_, onError) => onError && queueMicrotask(onError),
    hold: () => () => {},
    toPort: () => closed,
  };
  return closed;
}
