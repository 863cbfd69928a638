import { isIP } from 'node:net';
import { canonicalAddress, type Endpoint, isIpv6, type Resolver } from '@tipring/runtime';
import type { Agreement, Route } from '../negotiation/agreement.ts';

/** Whether the peer's SDP has a name where a worker needs an address. */
export function namesHost({ remote, remoteRtcp, video }: Agreement): boolean {
  return [remote, remoteRtcp, video?.route?.remote, video?.route?.remoteRtcp].some(
    (endpoint) => endpoint && isIP(endpoint.address) === 0,
  );
}

/** What serves until the names are resolved. */
export function withoutAddresses(agreement: Agreement): Agreement {
  const { video } = agreement;
  const none = { remote: undefined, remoteRtcp: undefined };
  return { ...agreement, ...none, video: video?.route ? { ...video, route: { ...video.route, ...none } } : video };
}

/** Rejects if a name has no address of our family. */
export async function resolveHosts(agreement: Agreement, ours: string, resolver: Resolver): Promise<Agreement> {
  const resolve = async (endpoint: Endpoint | undefined): Promise<Endpoint | undefined> => {
    if (!endpoint || isIP(endpoint.address) !== 0) return endpoint;
    const address = (await resolver.addresses(endpoint.address)).find((found) => isIpv6(found) === isIpv6(ours));
    if (!address) throw new Error(`${endpoint.address} has no address that ${ours} can reach`);
    return { address: canonicalAddress(address), port: endpoint.port };
  };
  const resolveRoute = async <T extends Route>(route: T): Promise<T> => {
    const [remote, remoteRtcp] = await Promise.all([resolve(route.remote), resolve(route.remoteRtcp)]);
    return { ...route, remote, remoteRtcp };
  };
  const { video } = agreement;
  const resolved = await resolveRoute(agreement);
  return video?.route ? { ...resolved, video: { ...video, route: await resolveRoute(video.route) } } : resolved;
}
