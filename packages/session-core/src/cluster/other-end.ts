import type { Dialog, UserAgent } from '@tipring/dialog-core';
import { type Clock, type Endpoint, formatEndpoint } from '@tipring/runtime';
import type { ClusterPeers } from './services.ts';

/**
 * After an attended transfer across nodes, a dialog joins two nodes. If both of its ends are taken over, each has only the
 * other's old address, so the nodes ask each other where it is now.
 */

type DialogId = Parameters<UserAgent['findSession']>[0];

const TOPIC = 'dialog.find';
const RETRY_MS = 200;
/** Long enough for the other end's node to be declared dead as well, with the default lease. */
const SEARCH_MS = 10_000;

export function answerForDialogs(agent: UserAgent, cluster: ClusterPeers): void {
  cluster.answer(TOPIC, (id: DialogId) => agent.findSession(id) !== undefined);
}

/** Points a dialog that has been taken over at the node that has its other end. Does nothing if that end is no node. */
export async function followOtherEnd(
  { agent, clock }: { readonly agent: UserAgent; readonly clock: Clock },
  cluster: ClusterPeers,
  dialog: Dialog,
): Promise<void> {
  const { callId, localTag, remoteTag, remoteTarget } = dialog.state;
  if (remoteTarget.user !== cluster.user) return;
  const ownEnd = { callId, localTag, remoteTag, isEarlyOnly: false };
  const otherEnd = { ...ownEnd, localTag: remoteTag, remoteTag: localTag };
  const lastKnown = formatEndpoint({ address: remoteTarget.host, port: remoteTarget.port ?? 5060 });
  const deadline = clock.now() + SEARCH_MS;
  while (agent.findSession(ownEnd) && clock.now() < deadline) {
    const node = agent.findSession(otherEnd) ? cluster.sip : await askForDialog(cluster, otherEnd, lastKnown);
    if (node) return dialog.moveTarget(node);
    await new Promise<void>((resolve) => clock.setTimer(RETRY_MS, resolve));
  }
}

/** A node of an older release does not know the question. It is taken to have the dialog if it had it last. */
function askForDialog(cluster: ClusterPeers, id: DialogId, lastKnown: string): Promise<Endpoint | undefined> {
  const answers = cluster.others.map(async ({ id: node, sip }) => {
    const hasIt = await cluster
      .ask<boolean>(node, TOPIC, id)
      .catch(({ code }) => code === 'NODE_FAILED' && formatEndpoint(sip) === lastKnown);
    return hasIt ? sip : Promise.reject();
  });
  return Promise.any(answers).catch(() => undefined);
}
