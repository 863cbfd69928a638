import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { SharedEvents } from '../../src/api/cluster/events.ts';
import { switchboard } from './switchboard.ts';

const keysIn = (events): string =>
  events('digit')
    .map(({ digit }) => digit)
    .join('');

test('key presses reach only the readers who ask for them', async () => {
  await using pbx = await switchboard();
  const [plain, asking] = [await pbx.follow(), await pbx.follow('?digits=true')];
  const { a } = await pbx.conversation();
  await a.press('42');
  await pbx.world.sleep(500);
  expect([keysIn(plain), keysIn(asking)]).toEqual(['', '42']);
});

test.each(['rtp', 'info'])(
  "no reader gets a conference's PIN sent by %s, right or wrong, but the keys after it",
  async (method) => {
    await using pbx = await switchboard({ routes: [{ match: '700', action: 'conference', pin: '2468' }] });
    const events = await pbx.follow('?digits=true');
    const { a, legs } = await pbx.conversation();
    const direct = await pbx.carol.dial('700').answered();
    await pbx.send(`POST ${legs[0]}/transfer`, { to: '700' });
    for (const { call } of [direct, a]) {
      await call.sendDtmf('2467#2468#', { method });
      await pbx.world.sleep(2000);
      await call.sendDtmf('5', { method });
    }
    await pbx.world.sleep(500);
    expect(keysIn(events)).toBe('55');
  },
);

test('key presses cross the cluster only to a node whose reader has asked for them', () => {
  const answers = new Map<string, Map<string, (body: unknown, from: string) => void>>();
  const node = (id: string) => {
    const own = new Map();
    const tell = (name: string, body: unknown, to?: string): void => {
      for (const [other, theirs] of answers) if (other !== id && (to ?? other) === other) theirs.get(name)?.(body, id);
    };
    const cluster = { membership: new EventEmitter(), requests: { answer: own.set.bind(own), tell } };
    const received: string[] = [];
    const user = { ownCalls: () => [], onEvent: ({ type }) => received.push(type), onCalls() {}, onWatchers() {} };
    answers.set(id, own);
    return { shared: new SharedEvents(cluster, user), received };
  };
  const [plain, asking] = [node('plain'), node('asking')];
  plain.shared.watch(true, false);
  asking.shared.watch(true, true);
  const { shared } = node('with the call');
  const press = () => shared.pass({ type: 'digit', callId: '1', digit: '7' });
  press();
  asking.shared.watch(true, false);
  press();
  shared.pass({ type: 'recordStored', recordId: '1' });
  expect([plain.received, asking.received]).toEqual([['recordStored'], ['digit', 'recordStored']]);
});
