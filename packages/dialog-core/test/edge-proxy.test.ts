import { defaultLogger, SimulatedNetwork } from '@tipring/runtime';
import { Uri } from '@tipring/sip-core';
import { expect, test } from 'vitest';
import { EdgeProxy } from '../src/cluster/edge-proxy.ts';
import type { ClusterNodes } from '../src/cluster/nodes.ts';
import type { Flow } from '../src/transport/flow.ts';
import type { Transports } from '../src/transport/transports.ts';

const DEAD = { id: 'dead', sip: { address: '192.0.2.1', port: 5060 }, secret: 'of the dead node' };

function edgeProxy(cluster: Partial<ClusterNodes>): EdgeProxy {
  const nodes = { others: [], former: [], ...cluster } as ClusterNodes;
  return new EdgeProxy({} as Transports, new SimulatedNetwork().clock, defaultLogger, nodes);
}

test.each([
  ['tcp', 'sip:bob@198.51.100.1;transport=tcp', true],
  ['tls', 'sip:bob@198.51.100.1;transport=tls', true],
  ['tls', 'sips:bob@198.51.100.1', true],
  ['tls', 'sip:bob@198.51.100.1', false],
  ['tls', 'sip:bob@198.51.100.1;transport=tcp', false],
  ['ws', 'sip:bob@198.51.100.1', false],
])("a phone that was on a dead node's %s is called at %s only if that is as secure", (transport, contact, isCalled) => {
  const nodeSide = edgeProxy(DEAD).routeTo({ isReliable: true } as Flow) ?? '';
  const routeSet = [nodeSide, nodeSide.replace(';lr', `;transport=${transport};lr`)];
  const survivor = edgeProxy({ secret: 'of the survivor', former: [DEAD] });
  expect(survivor.withoutDeadRoutes(routeSet, Uri.from(contact))).toEqual(isCalled ? [] : routeSet);
});
