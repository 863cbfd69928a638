import { realRuntime } from '@tipring/runtime';
import { expect, test } from 'vitest';
import { SessionManager } from '../src/index.ts';

test.each([
  ['udp', 0],
  ['tcp', undefined],
])('listening on %s, the wait of requests is %s', async (transport, waitMs) => {
  const manager = await SessionManager.start({
    sip: { listen: [`${transport}:127.0.0.1:0`] },
    media: { workers: 0 },
    handler: {},
  });
  const whileListening = realRuntime.load.queueMs();
  await manager.stop();
  expect([whileListening, realRuntime.load.queueMs()]).toEqual([waitMs, undefined]);
});
