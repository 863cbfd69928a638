import { SimulatedNetwork } from '@tipring/runtime';
import { expect, test } from 'vitest';
import { type OpenLeg, Spares } from '../../src/engine/spares.ts';
import type { WorkerHandle } from '../../src/engine/worker-handle.ts';

const worker = {} as WorkerHandle;

function setUp() {
  const { clock } = new SimulatedNetwork();
  const held = new Set<OpenLeg>();
  const supplier = {
    available: 5000,
    fails: false,
    opened: 0,
    async open() {
      supplier.opened++;
      if (supplier.fails) throw new Error('EMFILE');
      const leg = { link: { isClosed: false } } as OpenLeg;
      held.add(leg);
      return leg;
    },
    discard: (leg: OpenLeg) => void held.delete(leg),
  };
  const spares = new Spares(clock, supplier);
  /** Asks that many times, at that interval, and gives the legs that it got. */
  const ask = async (count: number, intervalMs: number, address = '192.0.2.1') => {
    const legs: OpenLeg[] = [];
    for (let asked = 0; asked < count; asked++) {
      const leg = spares.take(worker, address);
      if (leg && held.delete(leg)) legs.push(leg);
      await clock.sleep(intervalMs);
    }
    return legs;
  };
  return { clock, held, supplier, spares, ask };
}

test('at an ordinary rate no leg is opened ahead', async () => {
  const { clock, supplier, ask } = setUp();
  await ask(200, 20);
  await clock.sleep(1000);
  expect([supplier.opened, clock.pendingTimers]).toEqual([0, 0]);
});

test('in a rush nearly every session finds a leg at its address, and afterwards none is left', async () => {
  const { clock, held, ask } = setUp();
  expect(await ask(500, 3)).toHaveLength(500 - 33);
  expect(held.size).toBeLessThanOrEqual(24);
  expect(await ask(1, 3, '192.0.2.2')).toEqual([]);
  await clock.sleep(1000);
  expect([held.size, clock.pendingTimers]).toEqual([0, 0]);
});

test('legs that died with their worker are not handed out', async () => {
  const { held, spares, ask } = setUp();
  await ask(50, 3);
  for (const { link } of held) link.isClosed = true;
  expect((await ask(20, 3)).map(({ link }) => link.isClosed)).toEqual(Array(19).fill(false));
  spares.close();
  expect(held.size).toBe(0);
});

test('the last ports are left alone, and a failure is not tried again for every session', async () => {
  const { supplier, spares, ask } = setUp();
  supplier.available = 200;
  await ask(100, 3);
  expect(supplier.opened).toBe(0);
  Object.assign(supplier, { available: 5000, fails: true });
  expect(await ask(100, 3)).toEqual([]);
  expect(supplier.opened).toBeLessThanOrEqual(64);
  spares.close();
});

test('legs that arrive after the close are given back', async () => {
  const { clock, held, supplier, spares } = setUp();
  for (let asked = 0; asked < 40; asked++) spares.take(worker, '192.0.2.1');
  spares.close();
  await clock.sleep(1);
  expect([supplier.opened, held.size, clock.pendingTimers]).toEqual([16, 0, 0]);
});
