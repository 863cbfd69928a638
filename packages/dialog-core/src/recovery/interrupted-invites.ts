import type { DialogServices } from '../dialog/dialog.ts';
import { Forks } from '../invite/forks.ts';
import { IncomingRequest, type Refusal, type UasServices } from '../request/incoming.ts';
import { IGNORE_RESPONSES } from '../request/outgoing.ts';
import { InviteClientTransaction } from '../transaction/invite-client.ts';
import type { Flow } from '../transport/flow.ts';
import { readInvite, restoreFlow, type StoredInvite } from './stored-flow.ts';

/**
 * Ends the INVITE transactions that a restart interrupted. A peer that has had a provisional response would wait for
 * ever.
 */

/** Sends a failure to the peer's INVITE. A peer that has had a 2xx ignores it (RFC 6026 §7.2). */
export async function refuseInterruptedInvite(
  services: UasServices,
  stored: StoredInvite & { readonly localTag: string },
  refusal: Refusal,
): Promise<void> {
  const invite = readInvite(stored);
  const flow = await restoreFlow(services.transports, stored.flow);
  if (services.transactions.findServer(invite)) return;
  const request = new IncomingRequest(services, invite, flow);
  request.localTag = stored.localTag;
  request.refuse(refusal);
}

/**
 * Cancels our INVITE. Its transaction is made again without sending it, so that the 487, or a 2xx that crosses, gets an
 * ACK.
 */
export async function cancelInterruptedInvite(services: DialogServices, stored: StoredInvite): Promise<void> {
  const { transactions, transports } = services;
  const invite = readInvite(stored);
  const { transport, remote } = stored.flow;
  const flow = await (transport === 'udp'
    ? restoreFlow(transports, stored.flow)
    : transports.open({ ...remote, transport, host: invite.uri.host }).catch(async (error) => {
        // The connection was the phone's own, from a port where nothing listens.
        const hop = (await transports.locate(invite.uri)).find((each) => each.transport === transport);
        if (!hop) throw error;
        return transports.open(hop);
      }));
  const hangUp = new Forks(services, false, undefined).lateListener(invite, flow);
  const transaction = transactions.send(invite, withoutInvites(flow), {
    onResponse: (response) => response.isSuccess && hangUp(response),
    onFailure() {},
    listenForLaterSuccesses: () => hangUp,
  });
  if (!(transaction instanceof InviteClientTransaction)) return;
  transaction.stopResending();
  const cancel = transaction.createCancel([]);
  if (cancel) transactions.send(cancel, flow, IGNORE_RESPONSES);
}

function withoutInvites(flow: Flow): Flow {
  const { transport, local, advertised, remote, isReliable, isOpen } = flow;
  return {
    ...{ transport, local, advertised, remote, isReliable, isOpen },
    send: (message, onError) => message.cseq.method === 'INVITE' || flow.send(message, onError),
    hold: (onClose) => flow.hold(onClose),
    toPort: (port) => flow.toPort(port),
  };
}
