import { seededRandom } from '@tipring/runtime';
import { accept, type Call, type CallHandler, defer, reject } from '@tipring/session-core';
import { type Phone, simulate } from '@tipring/testing';
import { expect, test } from 'vitest';
import { CallCenter, EngineError, type Queue } from '../../src/index.ts';
import { NO_AUDIO } from './floor.ts';

const CALLS = Number(process.env.TIPRING_DAY_CALLS ?? 10_000);
const SEED = Number(process.env.TIPRING_DAY_SEED ?? 1);
const AGENTS = Array.from({ length: 100 }, (_, index) => `agent${index}`);

// The manager is whole: SIP over UDP, registrar, media sessions and bridges. To keep the work down, a call lasts
// seconds and has no audio.
const TALK_MS = 1500;
const MEAN_GAP_MS = 19;
const common = { ringMs: 1000, wrapUpMs: 200, maxWaitMs: 2500, capacity: 25, callback: { key: '1', retryMs: 1000 } };
const QUEUES: Queue[] = [
  { ...common, name: 'support', overflow: 'sales' },
  { ...common, name: 'sales', skills: ['sales'], strategy: 'round-robin', overflow: 'support' },
  { ...common, name: 'billing', skills: ['billing'], strategy: 'fewest-calls', wrapUpMs: 0, capacity: 8 },
  { ...common, name: 'urgent', skills: ['urgent'], strategy: 'ring-all', priority: 5 },
];

function tally(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

const isLive = ({ state }: Call): boolean => !/^(termin|cancelled|rejected|failed)/.test(state);

test('a busy day accounts for every call, double-books no one and leaks nothing', { timeout: 900_000 }, async () => {
  const random = seededRandom(SEED);
  const chance = (share: number): boolean => random.fraction() < share;
  const pick = <T>(list: readonly T[]): T => list[Math.floor(random.fraction() * list.length)] as T;
  const pause = (meanMs: number): Promise<void> => world.sleep(-meanMs * Math.log(1 - random.fraction()));
  const seen = new Map<string, number>();
  const results = new Map<string, number>();
  const faults: string[] = [];

  const skillsOf = (index: number): string[] => [index % 2 ? 'sales' : 'billing', ...(index < 4 ? ['urgent'] : [])];
  const agents = AGENTS.map((name, index) => ({ name, skills: skillsOf(index) }));
  const center = new CallCenter({ queues: QUEUES, agents, maxMissedCalls: 2, missedRestMs: 300 });
  const app: CallHandler = {
    async onIncomingCall(call) {
      // A transfer to an agent whom `disturb` has just removed.
      if (AGENTS.includes(call.target.user ?? '')) return reject(404);
      const { outcome } = await center.enqueue(call, call.target.user ?? '', { callbackTo: { uri: town.uri } });
      tally(results, call.from.uri.user ?? '');
      tally(seen, `result ${outcome}`);
      await call.hangup();
      return undefined;
    },
  };
  const network = { seed: SEED, delayMs: 10, jitterMs: 10 };
  await using world = await simulate({
    network,
    media: { codecs: ['PCMU'] },
    registrar: true,
    maxCallDurationMs: 60_000,
    handler: [center, app],
  });

  // What the SIP stack sees, which owes nothing to the dispatcher's own books.
  const latestLeg = new Map<string, Call>();
  world.manager.on('callStarted', (leg) => {
    const agent = leg.target.user ?? '';
    if (!AGENTS.includes(agent)) return;
    const before = latestLeg.get(agent);
    if (before && isLive(before)) faults.push(`${agent} was rung during another call`);
    latestLeg.set(agent, leg);
  });
  const holders = new Map<string, string>();
  center.on('waitEnded', ({ caller, outcome, agent }) => {
    tally(seen, `wait ${outcome}`);
    if (agent === undefined) return;
    const other = center.agent(holders.get(caller.id) ?? '');
    if (other && other.name !== agent && other.state === 'on-call' && other.call?.caller.id === caller.id)
      if (latestLeg.get(other.name)?.state === 'connected') faults.push(`${caller.number} has two agents`);
    holders.set(caller.id, agent);
  });
  center.on('callbackEnded', ({ outcome }) => tally(seen, `callback ${outcome}`));
  center.on('callHandled', () => tally(seen, 'handled'));
  center.on('agentChanged', async ({ name, pauseReason }) => {
    if (pauseReason !== 'missed-calls') return;
    tally(seen, 'paused');
    await world.sleep(2000);
    // They may be out of the configuration just then, and come back available.
    void attempt('resume', () => center.setAgentState(name, 'available'));
  });

  const attempt = async (what: string, act: () => unknown): Promise<void> => {
    try {
      await act();
      tally(seen, what);
    } catch (error) {
      if (!(error instanceof EngineError)) faults.push(String(error));
    }
  };
  const maybeLose = (phone: Phone, stage: string): void => {
    if (!chance(0.002)) return;
    tally(seen, `lost ${stage}`);
    phone.unplug();
    void world.sleep(pick([1000, 5000, 40_000])).then(() => phone.plugIn());
  };
  const target = (): string => (chance(0.6) ? pick(AGENTS) : pick(QUEUES).name);
  const work = async (phone: Phone, call: Call): Promise<void> => {
    const { name } = phone;
    maybeLose(phone, 'ringing');
    if (chance(0.04)) return;
    await pause(100);
    if (chance(0.04)) return void (await call.reject(486));
    if (!(await call.accept({ sdp: NO_AUDIO }))) return;
    await pause(TALK_MS / 2);
    if (!isLive(call)) return;
    maybeLose(phone, 'talking');
    if (chance(0.04)) void attempt('transfer', () => center.transfer(name, target()));
    else if (chance(0.03)) tally(seen, `refer ${(await call.transfer(`sip:${target()}@192.0.2.1`)).transferred}`);
    else if (chance(0.02)) void attempt('hold', () => center.hold(name));
    else if (chance(0.06)) {
      void attempt('consult', () => center.consult(name, target()));
      await pause(300);
      if (chance(0.5)) void attempt('complete', () => center.completeTransfer(name));
      else if (chance(0.6)) void attempt('cancel', () => center.cancelTransfer(name));
    }
    await pause(TALK_MS / 2);
    await call.hangup();
    maybeLose(phone, 'idle');
  };
  const phones = AGENTS.map((name) => {
    const onIncomingCall = (call: Call) => {
      void work(phone, call);
      return defer({ timeoutMs: 5000 });
    };
    const phone: Phone = world.phone(name, { handler: { onIncomingCall } });
    return phone;
  });
  const registrations = await Promise.all(phones.map((phone) => phone.register()));
  const town = world.phone('town', {
    handler: { onIncomingCall: (call) => (chance(0.6) ? accept({ sdp: NO_AUDIO }) : call.hangup().then(() => {})) },
  });
  const outside = await town.manager;

  const ring = async (number: string): Promise<void> => {
    const queue = chance(0.03) ? 'urgent' : pick(['support', 'support', 'sales', 'billing']);
    const call = await outside.dial(`sip:${queue}@192.0.2.1`, { from: { user: number }, sdp: NO_AUDIO });
    if (chance(0.35)) {
      await pause(pick([20, 500, 2000]));
      // The key may cross a BYE, and be refused.
      if (call.state === 'connected' && chance(0.2)) await call.sendDtmf('1', { method: 'info' }).catch(() => {});
      else await call.hangup();
    }
    await call.ended;
  };
  const disturb = async (): Promise<void> => {
    const index = Math.floor(random.fraction() * AGENTS.length);
    const [phone, registration] = [phones[index], registrations[index]];
    center.configure({ agents: agents.filter(() => chance(0.99)) });
    for (const { trace } of [world, town, ...phones]) trace.length = 0;
    await registration?.stop();
    await world.sleep(500);
    center.configure({ agents });
    phone?.plugIn();
    if (phone) registrations[index] = await phone.register();
  };
  const pending: Promise<void>[] = [];
  for (let index = 0; index < CALLS; index++) {
    pending.push(ring(`caller${index}`));
    if (index % 250 === 249) pending.push(disturb());
    // Quiet spells and rushes.
    await pause(MEAN_GAP_MS * (1 + 0.4 * Math.sin(index / 300)));
  }
  await Promise.all(pending);
  await world.sleep(200_000);

  const { queues, agents: staff, figures } = center.snapshot();
  expect([...faults, ...world.errors]).toEqual([]);
  expect([results.size, new Set(results.values())]).toEqual([CALLS, new Set([1])]);
  for (const { waiting, figures: each } of [...queues, { waiting: 0, figures }]) {
    const { answered, abandoned, timedOut, turnedAway, callbacks, voicemails } = each;
    expect([waiting, each.offered]).toEqual([0, answered + abandoned + timedOut + turnedAway + callbacks + voicemails]);
  }
  const count = (key: string): number => seen.get(key) ?? 0;
  expect(figures).toMatchObject({ answered: count('wait answered'), abandoned: count('wait abandoned') });
  expect(count('callback reached') + count('callback unreached')).toBe(figures.callbacks);
  expect(staff.filter(({ state, call }) => state !== 'available' || call)).toEqual([]);
  expect(world.manager.usage).toMatchObject({ calls: 0, dialogs: 0, mediaSessions: 0 });
  const happenings = [
    ...['wait abandoned', 'wait timeout', 'wait full', 'callback reached', 'callback unreached', 'paused', 'hold'],
    ...['lost ringing', 'lost talking', 'lost idle', 'transfer', 'refer true', 'refer false', 'complete', 'cancel'],
    'resume',
  ];
  expect(happenings.filter((each) => count(each) === 0)).toEqual([]);
});
