import { UserAgent } from '@tipring/dialog-core';
import { SimulatedNetwork } from '@tipring/runtime';
import { Uri } from '@tipring/sip-core';
import { expect, test } from 'vitest';

const SDP = 'v=0\r\n';

function fail(): never {
  throw new Error('A slip in the program');
}

/** A session's user who agrees to everything, and notes why the session ended. */
function sessionUser(negotiator = {}) {
  const causes = [];
  return {
    causes,
    negotiator: { offer: () => SDP, answer: () => SDP, accept: () => true, rollback() {}, ...negotiator },
    onProgress() {},
    onConfirmed() {},
    onEnded: ({ cause }) => causes.push(cause),
  };
}

/** Two agents, and what the second has sent: each status with the method that it answers. */
async function pair(options) {
  const network = new SimulatedNetwork();
  const responses = [];
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const agentAt = (address, own) =>
    new UserAgent({ listen: [`udp:${address}:5060`], runtime: network.host(address), logger, ...own });
  const caller = agentAt('192.0.2.1', {});
  const callee = agentAt('192.0.2.2', {
    ...options,
    onRequest: (request) => options.onRequest(request, callee),
    onMessage(direction, { status, cseq }) {
      if (direction === 'out' && status) responses.push(`${status} ${cseq.method}`);
    },
  });
  await Promise.all([caller.listen(), callee.listen()]);
  return {
    caller,
    responses,
    network,
    clock: network.clock,
    destination: caller.destinationOf(Uri.from('sip:bob@192.0.2.2')),
    async [Symbol.asyncDispose]() {
      await Promise.all([caller.close(), callee.close()]);
    },
  };
}

test('a request whose onRequest throws gets 500', async () => {
  await using world = await pair({ onRequest: fail });
  expect((await world.caller.request('MESSAGE', world.destination)).status).toBe(500);
});

test('a negotiator that throws at the offer in a 2xx to a re-INVITE ends the session', async () => {
  const bob = sessionUser();
  await using world = await pair({
    onRequest: (request, agent) => agent.receiveInvite(request, bob).accept({ sdp: SDP }),
  });
  const alice = sessionUser({ answer: fail });
  const session = world.caller.invite(world.destination, { offer: async () => SDP }, alice);
  void session.reinvite(() => undefined);
  await world.clock.sleep(1000);
  expect([alice.causes, bob.causes]).toEqual([['bad-sdp'], ['bye']]);
});

test('a PRACK gets its 200 though the negotiator fails on the offer in it', async () => {
  await using world = await pair({
    onRequest: (request, agent) =>
      agent.receiveInvite(request, sessionUser({ answer: async () => fail() })).progress(183, { sdp: SDP }),
  });
  // Our own PRACK holds no offer, so it is given one on its way.
  world.network.intercept = ({ data, to }) => {
    const text = data.toString();
    if (!text.startsWith('PRACK') || text.endsWith(SDP)) return undefined;
    const body = `Content-Type: application/sdp\r\nContent-Length: ${SDP.length}\r\n\r\n${SDP}`;
    socket.send(Buffer.from(text.replace(/Content-Length: 0\s+$/, body)), to);
    return { loss: 1 };
  };
  const socket = await world.network.host('192.0.2.3').network.bindUdp({ address: '192.0.2.3', port: 0 }, () => {});
  world.caller.invite(world.destination, { offer: async () => SDP }, sessionUser());
  await world.clock.sleep(1000);
  await socket.close();
  expect(world.responses).toContain('200 PRACK');
});

test.each(['SCTP', 'constructor'])('a sender behind a proxy, on the unknown transport %s, has port 0', async (name) => {
  const sources = [];
  await using world = await pair({
    trustedProxies: ['192.0.2.1'],
    onRequest: (request) => sources.push(request.source),
  });
  const headers = [['Via', `SIP/2.0/${name} 192.0.2.7;branch=z9hG4bK1`]];
  void world.caller.request('MESSAGE', world.destination, { headers });
  await world.clock.sleep(100);
  expect(sources).toEqual([{ address: '192.0.2.7', port: 0, transport: name.toLowerCase() }]);
});
