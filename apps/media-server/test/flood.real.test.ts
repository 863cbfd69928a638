import { expect, test, vi } from 'vitest';
import { Outbox } from '../src/control/outbox.ts';
import { Raw, Rig } from './rig.ts';

test('a client that floods its socket gets every reply, and other work runs between its requests', async () => {
  await using rig = await Rig.start();
  const flooder = await Raw.open(rig.url);
  let [inThisTurn, mostInOneTurn] = [0, 0];
  const { hold } = Outbox.prototype;
  using _ = vi.spyOn(Outbox.prototype, 'hold').mockImplementation(function (this: Outbox) {
    if (++inThisTurn === 1) setImmediate(() => (inThisTurn = 0));
    mostInOneTurn = Math.max(mostInOneTurn, inThisTurn);
    hold.call(this);
  });
  for (let count = 0; count < 2000; count++) flooder.socket.send('');
  flooder.socket.send('{"id":"last","method":"session.list"}');
  await flooder.next(/"last"/);
  expect(flooder.messages).toHaveLength(2001);
  expect(mostInOneTurn).toBeLessThanOrEqual(2);
});

test('lists and tables in a request have a limit', async () => {
  await using rig = await Rig.start();
  const app = await rig.session();
  const names = Array.from({ length: 65 }, (_, index) => `x-${index}`);
  const headers = Object.fromEntries(names.map((name) => [name, '']));
  await expect(app.request('endpoint.rtp.create_offer', { codecs: names })).rejects.toThrow('more than 64');
  await expect(app.request('endpoint.create_with_file', { source: 'a.wav', headers })).rejects.toThrow('more than 64');
});
