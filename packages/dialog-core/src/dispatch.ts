import { type Fault, parseAddress, parseVia, type SipMessage, type SipRequest, SipResponse } from '@tipring/sip-core';
import { type Dialog, dialogKey } from './dialog/dialog.ts';
import { echoedHeaders, IncomingRequest, returnFlow, type UasServices } from './request/incoming.ts';
import { inspect } from './request/inspect.ts';
import type { Flow } from './transport/flow.ts';

interface DispatchServices extends UasServices {
  readonly dialogs: ReadonlyMap<string, Dialog>;
}

type Serve = (request: IncomingRequest) => void;

/** Takes a message to its transaction or dialog. A request that has neither, and passes inspection, goes to `serve`. */
export function dispatch(services: DispatchServices, message: SipMessage, flow: Flow, serve: Serve): void {
  if (message.kind === 'response') {
    // One with a second Via was meant for a proxy (RFC 3261 §8.1.3.3).
    if (message.headers.list('via').length === 1) dispatchResponse(services, message);
    return;
  }
  if (message.method === 'ACK') {
    if (!services.transactions.findInvite(message)?.absorbAck())
      dialogOf(services.dialogs, message)?.usage.receiveAck(message);
    return;
  }
  const known = services.transactions.findServer(message);
  if (known) known.receiveRetransmission();
  else dispatchGuarded(services, new IncomingRequest(services, message, flow), serve);
}

function dispatchResponse(services: DispatchServices, response: SipResponse): void {
  const transaction = services.transactions.findClient(response);
  if (transaction) return transaction.receive(response);
  const { callId, from, to } = response;
  services.dialogs.get(dialogKey(callId, from.params.get('tag'), to.params.get('tag')))?.usage.receiveStray?.(response);
}

/** An INVITE's transaction ends only after a final response. */
function dispatchGuarded(services: DispatchServices, request: IncomingRequest, serve: Serve): void {
  try {
    dispatchRequest(services, request, serve);
  } catch (error) {
    request.respond(500);
    throw error;
  }
  request.awaitResponse();
}

function dispatchRequest(services: DispatchServices, request: IncomingRequest, serve: Serve): void {
  const { message } = request;
  if (message.method === 'CANCEL') {
    const invite = services.transactions.findInvite(message);
    if (invite?.localTag) request.localTag = invite.localTag;
    request.respond(invite ? 200 : 481);
    invite?.onCancel?.(message.headers.getAll('reason').join(', ') || undefined);
    return;
  }
  const refusal = request.isMerged ? { status: 482 } : inspect(message);
  const dialog = message.to.params.has('tag') ? dialogOf(services.dialogs, message) : undefined;
  if (refusal) request.refuse(refusal);
  else if (dialog) dialog.receive(request);
  // Some phones repeat the To tag of a challenge in their next REGISTER.
  else if (message.to.params.has('tag') && message.method !== 'REGISTER') request.respond(481);
  else serve(request);
}

export function dialogOf(dialogs: ReadonlyMap<string, Dialog>, { callId, to, from }: SipRequest): Dialog | undefined {
  return dialogs.get(dialogKey(callId, to.params.get('tag'), from.params.get('tag')));
}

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
