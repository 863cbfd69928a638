import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { registerScenario } from '../calls/scenarios.ts';
import { End, hasSipp } from '../calls/sipp.ts';
import { until } from '../calls/until.ts';
import { freeUdpPort, LOOPBACK } from '../loopback.ts';
import type { Options } from '../options.ts';
import { progress, type Report, spread } from '../report.ts';
import { cpuMs } from '../usage.ts';
import { findRegistrars, listUsers, type RunningRegistrar } from './registrars.ts';

const FULL = { users: 10_000, perSecond: 1000, warmUps: 2 };
const SMOKE = { users: 20, perSecond: 100, warmUps: 0 };

/**
 * In each round every user registers with each server: a REGISTER, a challenge, the REGISTER with credentials, and 200. As
 * for calls, a server is charged for its CPU through the other's turn too, so that the work which it puts off is counted.
 */
export async function measureRegisterCost({ rounds, smoke }: Options): Promise<Report> {
  if (!hasSipp()) throw new Error('This benchmark needs SIPp: apt-get install sip-tester');
  const { users, perSecond, warmUps } = smoke ? SMOKE : FULL;
  const folder = mkdtempSync(join(tmpdir(), 'tipring-bench-'));
  const usersFile = join(folder, 'users.csv');
  const lines = listUsers(users).map(
    ({ name, password }) => `${name};[authentication username=${name} password=${password}]`,
  );
  writeFileSync(usersFile, `SEQUENTIAL\n${lines.join('\n')}\n`);
  const entrants: { name: string; server: RunningRegistrar; costs: number[] }[] = [];
  try {
    for (const { name, start } of findRegistrars()) entrants.push({ name, server: await start(users), costs: [] });
    // The phones keep their port, so that each round refreshes the bindings of the one before.
    const args = ['-p', await freeUdpPort(), '-mp', await freeUdpPort(), '-inf', usersFile, '-r', perSecond];
    for (let round = 1 - warmUps; round <= rounds; round++) {
      const before = entrants.map(({ server }) => cpuMs(server.pid));
      for (const { name, server } of entrants) {
        progress(`${round > 0 ? `round ${round} of ${rounds}` : 'warming up'}: ${name}`);
        const registered = await registerAll(server.sipPort, users, args);
        if (registered !== users) throw new Error(`Only ${registered} of ${users} users registered with ${name}.`);
      }
      for (const [index, { server, costs }] of entrants.entries())
        if (round > 0) costs.push((1000 * (cpuMs(server.pid) - (before[index] ?? 0))) / users);
    }
  } finally {
    await Promise.all(entrants.map(({ server }) => server.stop()));
    rmSync(folder, { recursive: true, force: true });
  }

  const [ours, theirs] = entrants.map(({ costs }) => spread(costs));
  const report = {
    title: `A REGISTER with its digest challenge, for ${users} users at ${perSecond} a second`,
    rows: entrants.map(({ name, costs }) => ({ Server: name, 'CPU per registration, µs': spread(costs) })),
  };
  if (!ours || !theirs) return { ...report, target: { text: 'for the comparison, apt-get install kamailio' } };
  const work = 'REGISTER with digest, CPU';
  return {
    ...report,
    comparisons: [{ work, unit: 'µs', ours, peer: 'Kamailio', theirs, goal: 'at most', ratio: 1.5 }],
  };
}

/** Gives the number of users whose binding the server confirmed. */
async function registerAll(sipPort: number, users: number, args: readonly (string | number)[]): Promise<number> {
  const phones = new End(registerScenario(), [...args, '-m', users, '-l', users, `${LOOPBACK}:${sipPort}`]);
  try {
    await until('the users to register', () => phones.hasEnded, { limitMs: 60_000, intervalMs: 250 });
    return phones.count('SuccessfulCall(C)');
  } finally {
    await phones.stop();
  }
}
