import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { freeUdpPort } from '../loopback.ts';
import type { Options } from '../options.ts';
import { progress, type Report, spread } from '../report.ts';
import { cpuMs } from '../usage.ts';
import { startWithHttp, tipring } from './tipring.ts';

const SMOKE_MS = 100;
const MOST = { cpuPercent: 0.5, megabytes: 128, readyMs: 1000 };

type Figures = typeof MOST & { readonly firstMegabytes: number };

export async function measureIdle({ rounds, smoke }: Options): Promise<Report> {
  const runs: Figures[] = [];
  for (let round = 1; round <= rounds; round++) {
    progress(`round ${round} of ${rounds}`);
    runs.push(await watch(smoke ? SMOKE_MS : tipring.settleMs));
  }
  const of = (key: keyof Figures) => spread(runs.map((run) => run[key]));
  return {
    title: 'An idle switch on one core, with its API and its records',
    rows: [
      {
        'CPU, % of a core': of('cpuPercent'),
        'Resident, MB': of('megabytes'),
        'At the start, MB': of('firstMegabytes'),
        'Ready, ms': of('readyMs'),
      },
    ],
    target: {
      text: `under ${MOST.cpuPercent}% of a core, under ${MOST.megabytes} MB, and ready in under ${MOST.readyMs} ms.`,
      isMet: Object.entries(MOST).every(([key, most]) => of(key as keyof Figures).median < most),
    },
  };
}

/** From the moment it is ready, so that the collections which follow the start count in every round. */
async function watch(watchMs: number): Promise<Figures> {
  const { pid, readyMs, stop } = await startWithHttp(await freeUdpPort());
  try {
    const firstMegabytes = residentBytes(pid) / 1e6;
    const beforeMs = cpuMs(pid);
    await sleep(watchMs);
    return {
      cpuPercent: (100 * (cpuMs(pid) - beforeMs)) / watchMs,
      megabytes: residentBytes(pid) / 1e6,
      firstMegabytes,
      readyMs,
    };
  } finally {
    await stop();
  }
}

/** With Node's own code in full, however many other processes share it. */
function residentBytes(pid: number): number {
  return 1024 * Number(/^VmRSS:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
}
