import { seededRandom } from '@tipring/runtime';
import { accept, type Call } from '@tipring/session-core';
import { simulate } from '@tipring/testing';
import { expect, test } from 'vitest';
import { CallCenter } from '../../src/index.ts';
import { Dispatcher } from '../../src/queue/assign/dispatcher.ts';
import { NO_AUDIO } from './floor.ts';

const AGENTS = ['a', 'b', 'c', 'd', 'e'];
const SERVICE_MS = 1000;
const ERLANGS = 3.5;

interface Arrival {
  readonly at: number;
  readonly serviceMs: number;
}

/** Poisson arrivals, with exponential service times. */
function arrivals(count: number): Arrival[] {
  const random = seededRandom(7);
  const exponential = (mean: number): number => -mean * Math.log(1 - random.fraction());
  let at = 0;
  return Array.from({ length: count }, () => {
    at += exponential(SERVICE_MS / ERLANGS);
    return { at, serviceMs: exponential(SERVICE_MS) };
  });
}

/** The greatest relative error in the share who wait, the mean wait, and the share who wait over a second. */
function errorAgainstErlangC(waits: readonly number[]): number {
  const agents = AGENTS.length;
  const blocking = AGENTS.reduce((b, _, index) => (ERLANGS * b) / (index + 1 + ERLANGS * b), 1);
  const delayed = blocking / (1 - (ERLANGS / agents) * (1 - blocking));
  const rate = (agents - ERLANGS) / SERVICE_MS;
  const shareOver = (ms: number): number => waits.filter((wait) => wait > ms).length / waits.length;
  const ratios = [
    shareOver(0) / delayed,
    waits.reduce((sum, wait) => sum + wait) / waits.length / (delayed / rate),
    shareOver(1000) / (delayed * Math.exp(-rate * 1000)),
  ];
  return Math.max(...ratios.map((ratio) => Math.abs(ratio - 1)));
}

/** Each caller's wait, from the dispatcher alone. */
function dispatch(callers: readonly Arrival[], agents = AGENTS, priorityOf = (_: number) => 0): number[] {
  const dispatcher = new Dispatcher();
  const statuses = agents.map(
    (name) => ({ name, skills: [], requestedState: 'available', isRegistered: true, hasOtherCall: false }) as const,
  );
  dispatcher.configure([{ name: 'support', skills: [], strategy: 'longest-idle' }], statuses);
  const waits: number[] = [];
  const busy: { agent: string; until: number }[] = [];
  for (let next = 0; next < callers.length || busy.length > 0; ) {
    const arrivesAt = callers[next]?.at ?? Infinity;
    const done = (busy[0]?.until ?? Infinity) < arrivesAt ? busy.shift() : undefined;
    const now = done?.until ?? arrivesAt;
    const ticket = {
      id: String(next),
      queue: 'support',
      priority: priorityOf(next),
      isReturning: false,
      staysInLine: true,
    };
    if (done) dispatcher.release(done.agent);
    else dispatcher.join(ticket);
    if (!done) next++;
    for (const effect of dispatcher.takeEffects()) {
      if (effect.type !== 'ring') continue;
      const { at = 0, serviceMs = 0 } = callers[Number(effect.ticket)] ?? {};
      dispatcher.answer(effect.agent, effect.ticket);
      waits[Number(effect.ticket)] = now - at;
      busy.push({ agent: effect.agent, until: now + serviceMs });
      busy.sort((a, b) => a.until - b.until);
    }
  }
  return waits;
}

test('the waits of 300,000 callers agree with Erlang C within 5%', () => {
  expect(errorAgainstErlangC(dispatch(arrivals(300_000)))).toBeLessThan(0.05);
});

test('that measure fails a dispatcher that overlooks an agent, or serves out of turn', () => {
  const callers = arrivals(300_000);
  expect(errorAgainstErlangC(dispatch(callers.slice(0, 20_000), AGENTS.slice(1)))).toBeGreaterThan(0.5);
  expect(errorAgainstErlangC(dispatch(callers, AGENTS, (index) => index % 10))).toBeGreaterThan(0.1);
});

test('over SIP, each of 300 callers waits as long as the dispatcher alone makes them, to the millisecond', async () => {
  const callers = arrivals(300);
  const queues = [{ name: 'support', number: 'support', wrapUpMs: 0 }];
  const center = new CallCenter({ queues, agents: AGENTS.map((name) => ({ name })) });
  await using world = await simulate({ registrar: true, handler: center, network: { delayMs: 0 } });
  const waits: number[] = [];
  center.on('waitEnded', ({ caller, waitMs }) => {
    waits[Number(caller.number)] = waitMs;
  });
  const onCallEstablished = async (call: Call): Promise<void> => {
    await world.sleep(callers[Number(call.from.uri.user)]?.serviceMs ?? 0);
    await call.hangup();
  };
  for (const name of AGENTS)
    await world
      .phone(name, { handler: { onIncomingCall: () => accept({ sdp: NO_AUDIO }), onCallEstablished } })
      .register();
  const town = world.phone('town');
  await Promise.all(
    callers.map(async ({ at }, index) => {
      await world.sleep(at);
      await town.dial('support', { from: { user: String(index) }, sdp: NO_AUDIO }).ended;
    }),
  );

  const expected = dispatch(callers);
  expect(
    expected.map((wait, index) => Math.abs(wait - (waits[index] ?? NaN))).filter((error) => !(error <= 1)),
  ).toEqual([]);
  expect(center.snapshot().figures.meanWaitMs).toBeCloseTo(
    expected.reduce((sum, wait) => sum + wait) / callers.length,
    0,
  );
});
