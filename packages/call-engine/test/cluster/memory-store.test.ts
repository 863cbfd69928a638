import { SimulatedNetwork } from '@tipring/runtime';
import { onTestFinished } from 'vitest';
import { MemoryClusterStore, MemoryServer } from '../../src/cluster/store/memory-store.ts';
import { testClusterStore } from './store-contract.ts';

testClusterStore(async () => {
  const { clock } = new SimulatedNetwork();
  const server = new MemoryServer(clock);
  return {
    async connect(prepare) {
      const store = new MemoryClusterStore(server, clock);
      onTestFinished(() => store.close());
      prepare?.(store);
      return store;
    },
    stop: () => server.stop(),
    startEmpty() {
      server.flush();
      server.start();
    },
  };
});
