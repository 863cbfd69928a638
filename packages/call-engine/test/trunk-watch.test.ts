import { accept, SessionManager } from '@tipring/session-core';
import { expect, test } from 'vitest';
import type { Trunk } from '../src/index.ts';
import { office } from './office.ts';

const ADDRESS = '203.0.113.1';
const TRUNK = { name: 'carrier', uri: `sip:${ADDRESS}`, register: true, username: '4711', password: 'of the account' };

/** An office whose one trunk is registered with a carrier. `isLost` and `lose` say which packets to the carrier are lost. */
async function registeredOffice(more: Partial<Trunk> = {}, isLost: (text: string) => boolean = () => false) {
  const routes = [{ match: '9*', action: 'forward', to: 'carrier', timeoutMs: 20_000 }] as const;
  const pbx = await office({ trunks: [{ ...TRUNK, ...more }], routes });
  const lose = (isHit: typeof isLost): void => {
    pbx.world.network.intercept = ({ to, data }) =>
      to.address === ADDRESS && (isLost(String(data)) || isHit(String(data))) ? { loss: 1 } : undefined;
  };
  lose(() => false);
  const carrier = await SessionManager.start({
    sip: { listen: [`udp:${ADDRESS}:5060`] },
    runtime: pbx.world.network.host(ADDRESS),
    auth: { secret: () => TRUNK.password },
    registrar: true,
    handler: { onIncomingCall: () => accept() },
  });
  await pbx.world.sleep(40_000);
  expect(pbx.engine.trunks).toMatchObject([{ isUp: true }]);
  return {
    ...pbx,
    lose,
    async [Symbol.asyncDispose]() {
      await carrier.stop();
      await pbx[Symbol.asyncDispose]();
    },
  };
}

const isOptions = (text: string): boolean => text.startsWith('OPTIONS');

test('a registered trunk whose carrier has stopped is down within 45 s, and up within 15 s of its return', async () => {
  await using pbx = await registeredOffice();
  const stoppedAt = pbx.world.clock.wallTime();
  pbx.lose(() => true);
  await pbx.world.sleep(45_000);
  const [{ since = 0 } = {}] = pbx.engine.trunks;
  expect(pbx.engine.trunks).toMatchObject([{ isUp: false, problem: 'It does not respond to OPTIONS or REGISTER' }]);
  expect(since).toBeGreaterThan(stoppedAt);

  await pbx.world.sleep(3_600_000);
  expect(pbx.engine.trunks).toMatchObject([{ isUp: false, isRegistered: false, since }]);
  pbx.lose(() => false);
  await pbx.world.sleep(15_000);
  expect(pbx.engine.trunks).toMatchObject([{ isUp: true, isRegistered: true, problem: undefined }]);
  expect(pbx.log.filter((line) => /Trunk is (?:down|up)/.test(line))).toEqual(['Trunk is down', 'Trunk is up']);
});

test('a registered carrier that ignores OPTIONS stays up, and is not asked to register more often', async () => {
  await using pbx = await registeredOffice({}, isOptions);
  const sent: string[] = [];
  pbx.lose((text) => {
    sent.push(text);
    return false;
  });
  await pbx.world.sleep(400_000);
  expect(pbx.log).toEqual(['Trunk is registered']);
  expect(sent.filter((text) => text.startsWith('REGISTER'))).toEqual([]);
});

test.each([{}, { probeIntervalMs: 0 }])('a call that gets no response puts a trunk with %j down', async (more) => {
  await using pbx = await registeredOffice(more, isOptions);
  pbx.lose(() => true);
  await (await pbx.desk('alice')).dial('9123').ended;
  await pbx.world.sleep(100);
  expect(pbx.engine.trunks).toMatchObject([{ isUp: false, problem: 'A call to it got no response' }]);
  pbx.lose(() => false);
  await pbx.world.sleep(15_000);
  expect(pbx.engine.trunks).toMatchObject([{ isUp: true }]);
});
