import type { PhoneCall, PhoneOptions } from '@tipring/testing';
import { expect, onTestFinished, test } from 'vitest';
import { LEASE_MS } from './simulation/node.ts';
import { CONFERENCE, Site } from './simulation/site.ts';

/** Long enough for the nodes to settle, and to take over from one that has died. */
const TAKEOVER_MS = 2 * LEASE_MS;

/** Alice is registered with the first node, and Bob with the second. */
async function start(bobsOptions: PhoneOptions = {}) {
  const site = await Site.start();
  onTestFinished(() => site.clock.clear());
  const [alice, bob] = [await site.phone('alice', site.nodes[0]), await site.phone('bob', site.nodes[1], bobsOptions)];
  await site.clock.sleep(TAKEOVER_MS);
  const connect = () => Promise.all([alice.dial('bob').answered(), bob.answer()]);
  const restart = async (index: number): Promise<void> => {
    await site.nodes[index].stop({ keepCalls: true });
    await site.clock.sleep(100);
    await site.startNode(index);
    await site.clock.sleep(TAKEOVER_MS);
  };
  return { site, alice, bob, connect, restart };
}

async function expectHangUpToReach({ clock }: Site, from: PhoneCall, to: PhoneCall): Promise<void> {
  expect(await Promise.all([from.say(410).hears(), to.say(670).hears()])).toEqual([[670], [410]]);
  const hungUpAt = clock.now();
  await from.hangup();
  expect(await to.ended).toMatchObject({ reason: 'hangup', by: 'remote' });
  // A node would also hang up after its media timeout.
  expect(clock.now() - hungUpAt).toBeLessThan(1000);
}

test("a call is held and hung up although the node that relayed it to the callee's phone has died", async () => {
  const { site, connect } = await start();
  const [caller, callee] = await connect();
  await site.clock.sleep(100);
  site.nodes[1].kill();
  await site.clock.sleep(TAKEOVER_MS);
  await caller.hold();
  await site.clock.sleep(100);
  expect(callee.call.held.remote).toBe(true);
  await caller.resume();
  await expectHangUpToReach(site, caller, callee);
});

test('a callee behind a NAT can hang up after every node has been restarted in turn', async () => {
  const { site, connect, restart } = await start({ nat: true });
  const [caller, callee] = await connect();
  for (const index of [1, 2, 0, 1]) await restart(index);
  await expectHangUpToReach(site, callee, caller);
});

test('a callee behind a NAT is heard if it holds through another node before any of its audio has come', async () => {
  const { site, connect } = await start({ nat: true });
  site.network.intercept = ({ from }) => (from.port === 5060 ? undefined : { loss: 1 });
  const [caller, callee] = await connect();
  await callee.hold();
  await callee.resume();
  site.network.intercept = undefined;
  await expectHangUpToReach(site, callee, caller);
});

test('a node that has lost only the store keeps its calls although its first answers to pings are lost', async () => {
  const { site, connect } = await start();
  await connect();
  const [{ address, store }] = site.nodes;
  const answers = new Map<string, number>();
  site.network.intercept = ({ from, to, data }) => {
    if (from.address !== address || !/^SIP.*CSeq: \d+ OPTIONS/s.test(String(data))) return undefined;
    answers.set(to.address, (answers.get(to.address) ?? 0) + 1);
    return { loss: Number(answers.get(to.address)) <= 6 ? 1 : 0 };
  };
  store.isReachable = false;
  store.disconnect();
  await site.clock.sleep(TAKEOVER_MS);
  expect(site.story.filter((line) => line.includes('A node has died'))).toEqual([]);
  expect(site.nodes.map((node) => node.manager.calls.length)).toEqual([2, 0, 0]);
});

test('a BYE from a phone on TCP is sent again if it is lost between two nodes', async () => {
  const { site, connect } = await start({ transport: 'tcp' });
  const [caller, callee] = await connect();
  let byes = 0;
  site.network.intercept = ({ data }) => (String(data).startsWith('BYE') && byes++ === 0 ? { loss: 1 } : undefined);
  await expectHangUpToReach(site, callee, caller);
});

test('a call that was transferred across nodes goes on when both of its nodes stop', async () => {
  const { site, bob, connect } = await start();
  const carol = await site.phone('carol', site.nodes[1]);
  const [transferee, held] = await connect();
  await held.hold();
  const [consultation, target] = await Promise.all([bob.dial('carol').answered(), carol.answer()]);
  expect(await held.transfer(consultation)).toMatchObject({ transferred: true });
  await site.clock.sleep(1000);
  await Promise.all([0, 1].map((index) => site.nodes[index].stop({ keepCalls: true })));
  await site.clock.sleep(TAKEOVER_MS);
  await expectHangUpToReach(site, transferee, target);
});

test("a conference is not linked to a restarted node with its predecessor's password", async () => {
  const { site, alice, bob } = await start();
  const first = await alice.dial(CONFERENCE).answered();
  await site.clock.sleep(100);
  site.nodes[0].kill();
  await site.startNode(0);
  await site.clock.sleep(100);
  const second = await bob.dial(CONFERENCE).answered();
  await site.clock.sleep(TAKEOVER_MS);
  expect(await Promise.all([first.say(410).hears(), second.say(670).hears()])).toEqual([[670], [410]]);
  expect(site.story.filter((line) => line.includes('Wrong user or password'))).toEqual([]);
});
