import { type Fault, parseAddress, parseVia, SipResponse } from '@tipring/sip-core';
import type { Flow } from '../transport/flow.ts';
import { echoedHeaders, returnFlow } from './incoming.ts';

/** Answers a request that gets no transaction, if it has a Via to answer to. */
export function refuseStatelessly({ status, reason, request }: Fault, arrival: Flow): void {
  if (!request?.headers.has('via') || request.method === 'ACK') return;
  const { headers } = request;
  const via = parseVia(headers.list('via')[0]) ?? parseVia(headers.get('via')?.split(/[;,]/, 1)[0]);
  // Every copy of the request must get the same tag (RFC 3261 §8.2.7).
  const tag = parseAddress(headers.get('to'))?.params.has('tag') === false ? 'refused' : undefined;
  const response = new SipResponse(status, { reason, headers: echoedHeaders(headers, via, arrival.remote, tag) });
  (via ? returnFlow(via, arrival) : arrival).send(response);
}
