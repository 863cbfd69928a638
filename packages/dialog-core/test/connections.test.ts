import { describe, expect, test } from 'vitest';
import { startWorld } from './world.ts';

describe('connections', () => {
  test('are reused, and closed once idle', async () => {
    await using world = await startWorld({ idleTimeoutMs: 50_000 });
    const { peer } = world;
    const replies = [1, 2].map(() => world.sendMessage('sip:bob@192.0.2.10;transport=tcp', 'hi'));
    for (const _ of replies) peer.respond(await peer.next('MESSAGE'), 200);
    await world.sleep(80_000);
    expect(peer.connections.map(({ closedAt }) => Math.round(closedAt / 1000))).toEqual([75]);
  });

  test('that trickle a message for ever are closed', async () => {
    await using world = await startWorld({ idleTimeoutMs: 50_000 });
    const { peer } = world;
    await peer.connect();
    for (const letter of 'INVITE sip:a') await world.sleep(10_000, peer.send(letter));
    expect(peer.connection.closedAt).toBeLessThan(80_000);
  });
});
