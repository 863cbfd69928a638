import { expect, test } from 'vitest';
import type { HandledCall, QueueStrategy } from '../../src/index.ts';
import { ANA, BEN, floor, MUSIC, queue, whoIs } from './floor.ts';

test('an agent goes through every state, and the wrap-up carries a note', async () => {
  await using f = await floor({ queues: [queue('support', { wrapUpMs: 30_000 })] });
  const states = [f.stateOf('ana')];
  f.center.on('agentChanged', ({ name, state }) => name === 'ana' && state !== states.at(-1) && states.push(state));
  const handled = new Promise<HandledCall>((resolve) => f.center.once('callHandled', resolve));
  const { caller, ana } = await f.conversation();
  await f.world.sleep(1000);
  f.center.setAgentState('ana', 'paused', 'lunch');
  await expect(f.center.finishWrapUp('ana')).rejects.toThrow('still on the call');
  await caller.hangup();
  await ana.ended;
  await f.world.sleep(4000);
  await f.center.finishWrapUp('ana', 'Refund sent');
  expect(await handled).toMatchObject({ agent: 'ana', note: 'Refund sent', caller: { number: 'carl' } });
  expect(f.center.agent('ana')?.figures.meanHandlingMs).toBeCloseTo(5000, -2);
  expect(states).toEqual(['offline', 'available', 'ringing', 'on-call', 'wrap-up', 'paused']);
  const snapshot = f.center.snapshot();
  expect(JSON.parse(JSON.stringify(snapshot))).toEqual(snapshot);
});

test('a caller whose agent does not answer keeps their place, and the agent is paused after missing calls', async () => {
  await using f = await floor({ queues: [queue('support', { ringMs: 1000 })], maxMissedCalls: 2, missedRestMs: 500 });
  const first = await f.caller('first');
  await f.caller('second');
  const ana = await f.desk('ana');
  await (await ana.nextCall()).ended;
  const again = await ana.nextCall();
  expect(whoIs(again)).toBe('first');
  await again.reject(603);
  expect(await first.hears()).toEqual([MUSIC]);
  expect(f.center.agent('ana')).toMatchObject({ state: 'paused', pauseReason: 'missed-calls', figures: { missed: 2 } });
  expect(whoIs(await (await f.desk('ben')).answer())).toBe('first');
});

test('an agent whose registration ends is offline, and stops ringing', async () => {
  await using f = await floor();
  const phone = f.world.phone('ana', { password: 'secret' });
  const registration = await phone.register();
  await f.caller('carl');
  const ringing = await phone.nextCall();
  await registration.stop();
  expect(await ringing.ended).toMatchObject({ reason: 'cancelled' });
  expect(f.center.agent('ana')).toMatchObject({ state: 'offline', figures: { missed: 0 } });
});

test('two agents on a call with each other are offered nothing until it ends', async () => {
  await using f = await floor();
  const [ana, ben] = [await f.desk('ana'), await f.desk('ben')];
  const chat = ana.dial('ben');
  await ben.answer();
  await f.caller('carl');
  await f.world.sleep(1000);
  expect([f.stateOf('ana'), f.stateOf('ben')]).toEqual(['on-call', 'on-call']);
  expect(f.center.snapshot().queues[0]?.callers).toMatchObject([{ ringing: [] }]);
  await chat.hangup();
  expect(whoIs(await ana.answer())).toBe('carl');
});

test('an agent who has transferred a private call is free, and the one who was transferred is not', async () => {
  await using f = await floor();
  const [ana, ben, zoe] = [await f.desk('ana'), await f.desk('ben'), await f.desk('zoe')];
  const chat = ana.dial('ben');
  await ben.answer();
  await Promise.all([(await chat.answered()).transfer('zoe'), zoe.answer()]);
  await f.world.sleep(100);
  expect([f.stateOf('ana'), f.stateOf('ben')]).toEqual(['available', 'on-call']);
});

test('under ring-all, of two who answer at once one gets the caller, and the other the next', async () => {
  await using f = await floor({ queues: [queue('support', { strategy: 'ring-all' })] });
  const [ana, ben] = [await f.desk('ana'), await f.desk('ben')];
  const first = await f.caller('first');
  const second = await f.caller('second');
  const [winner, loser] = await Promise.all([ana.answer(), ben.answer()]);
  winner.say(ANA);
  await loser.ended;
  (await ben.answer()).say(BEN);
  expect([await first.hears(), await second.hears()]).toEqual([[ANA], [BEN]]);
  expect(f.center.agent('ben')?.figures).toMatchObject({ answered: 1, missed: 0 });
});

test("a user's strategy chooses by the caller, and one who is left waiting holds no one up", async () => {
  const strategy: QueueStrategy = (agents, { number }) => agents.find(({ name }) => number === `${name}-client`);
  await using f = await floor({ queues: [queue('support', { strategy })] });
  await f.caller('ana-client');
  await f.caller('ben-client');
  expect(whoIs(await (await f.desk('ben')).answer())).toBe('ben-client');
  expect(whoIs(await (await f.desk('ana')).answer())).toBe('ana-client');
});

test('a strategy or an announcement that throws is reported, and the caller is served', async () => {
  const fail = (): never => {
    throw new Error('broken');
  };
  await using f = await floor({ queues: [queue('support', { strategy: fail, announcement: { sounds: fail } })] });
  expect(await (await f.caller('carl')).hears()).toEqual([MUSIC]);
  await (await f.desk('ana')).answer();
  expect(f.world.errors.splice(0)).toHaveLength(2);
});

test("when an agent's phone dies in mid-call, the caller goes back to the front", async () => {
  await using f = await floor();
  const { phone } = await f.conversation();
  const returned = f.center.agent('ana')?.call?.caller;
  await f.world.sleep(100);
  f.center.setAgentState('ana', 'paused');
  await f.caller('later');
  phone.unplug();
  await f.world.sleep(70_000);
  expect(returned?.number).toBe('carl');
  expect(whoIs(await (await f.desk('ben')).answer())).toBe('carl');
});
