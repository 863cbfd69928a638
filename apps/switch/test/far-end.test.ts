import { expect, test } from 'vitest';
import { farEndsOf, isAudio } from '../src/far-end.ts';
import { calls } from '../src/inspect/calls.ts';
import { switchboard } from './api/switchboard.ts';

test('a party who is connected and transferred is one far end, with all of its audio', async () => {
  await using pbx = await switchboard();
  const { body } = await pbx.send('POST /api/calls', { to: 'alice', connect: 'bob' });
  const [a] = await Promise.all([pbx.alice.answer(), pbx.bob.answer()]);
  a.say(440);
  await pbx.world.sleep(5000);
  await pbx.send(`POST /api/calls/${body.id}/transfer`, { to: 'nobody' });
  await pbx.send(`POST /api/calls/${body.id}/transfer`, { to: 'echo' });
  await pbx.world.sleep(5000);
  await a.hangup();
  await pbx.world.sleep(500);

  const { legs } = await pbx.read(`/api/records/${body.id}`);
  const [alice, bob, ...others] = farEndsOf(legs);
  expect([legs.length, alice.party.user, bob.party.user, others]).toEqual([5, 'alice', 'bob', []]);
  expect(alice.onward.map(({ target }) => /:(\w+)@/.exec(target)?.[1])).toEqual(['bob', 'nobody', 'echo']);
  expect(alice.media?.inbound.packets).toBeCloseTo(500, -2);
  expect(alice.quality).toHaveLength(4);
  expect(alice.end).toMatchObject({ reason: 'hangup', by: 'remote' });
});

test('a call that one party is not heard in has a MOS of 1 in `tipring calls`, and keep-alives are no audio', async () => {
  await using pbx = await switchboard();
  pbx.world.network.intercept = ({ from }) =>
    from.address === pbx.bob.address && from.port !== 5060 ? { loss: 1 } : undefined;
  const { a } = await pbx.conversation();
  a.say(440);
  await pbx.world.sleep(8000);
  const listed = () => calls({ get: (path: string) => pbx.read(`/api/${path}`) }, { limit: '1' });
  expect(await listed()).toMatch(/ 1\.0 .* connected/);
  await a.hangup();
  await pbx.world.sleep(1000);
  expect(await listed()).toMatch(/ 1\.0 .* No audio arrived from bob/);
  expect([isAudio(1, 600), isAudio(3, 5000), isAudio(10, 200), isAudio(70, 600_000)]).toEqual([
    false,
    false,
    true,
    true,
  ]);
});
