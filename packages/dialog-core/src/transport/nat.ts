import { isIP } from 'node:net';
import { AddressSet, canonicalAddress, type Endpoint, PRIVATE_NETWORKS } from '@tipring/runtime';
import type { Uri, Via } from '@tipring/sip-core';

const privateNetworks = new AddressSet(PRIVATE_NETWORKS);

function isPrivate(host: string): boolean {
  return isIP(host) !== 0 && privateNetworks.has(host);
}

/** Whether a request came through a NAT: its source is not the address or port in its Via. */
export function isTranslated(via: Via, source: Endpoint): boolean {
  if (canonicalAddress(via.host) === source.address)
    return via.params.has('rport') && source.port !== (via.port ?? 5060);
  return via.params.has('rport') || isPrivate(via.host);
}

/** Whether a URI that the peer at `source` gave for itself cannot be reached, such as a private address behind a NAT. */
export function isUnreachable(uri: Uri, source: Endpoint): boolean {
  if (!uri.isSip || uri.host.endsWith('.invalid')) return true;
  return uri.host !== source.address && isPrivate(uri.host) && !isPrivate(source.address);
}
