import { expect, test, vi } from 'vitest';
import { sipEndpointOf } from '../../src/cluster/address.ts';

vi.mock('node:dns/promises', async (original) => ({
  ...(await original<object>()),
  lookup: () => Promise.reject(new Error('EAI_AGAIN')),
}));

test("a node that cannot look up Redis's name does not blame its options", async () => {
  const everywhere = [{ transport: 'udp', address: '0.0.0.0', port: 5060 }] as const;
  await expect(sipEndpointOf(everywhere, undefined, 'redis://redis.test')).rejects.toMatchObject({
    code: 'REDIS_AWAY',
    message: expect.stringContaining('redis.test'),
  });
});
