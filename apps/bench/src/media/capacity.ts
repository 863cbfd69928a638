import type { Options } from '../options.ts';
import { progress, type Report, type Spread, spread } from '../report.ts';
import { inTurns, noteOnRtpengine, rtpengineWith, timingOf } from './contest.ts';
import { RelayedG711 } from './g711.ts';
import { startTipring } from './servers.ts';
import { MAX_CALLS, Stage, type Trial } from './stage.ts';

const LEAST_DELIVERED_PERCENT = 99.99;
const LONGEST_DELAY_MS = 5;
/** Below this the phones fell behind, and the trial is not one of that many calls. */
const LEAST_OFFERED_PERCENT = 99;
const TRIAL = { leadMs: 500, countedMs: 2000 };
const GROWTH = 1.4;
const PRECISION = 1.05;

interface Capacity {
  readonly calls: number;
  readonly trial: Trial | undefined;
  /** What kept it from more: `load` is the phones falling behind, and `size` the most that a run may try. */
  readonly limit: 'loss' | 'delay' | 'load' | 'size';
}

export async function measureCapacity(options: Options): Promise<Report> {
  const contenders = [{ name: 'Tipring', start: startTipring }, ...rtpengineWith(options.calls)];
  const results = await inTurns('capacity', options.rounds, contenders, ({ start }) =>
    Stage.run(new RelayedG711(), start, (stage) => search(stage, options)),
  );
  const [ours, theirs] = results.map((rounds) => spread(rounds.map(({ calls }) => calls))) as [Spread, Spread?];
  const unreached = results[1]?.filter(({ limit }) => limit === 'load' || limit === 'size') ?? [];
  const isUnderrated = 2 * unreached.length >= options.rounds;
  const flaw = isUnderrated ? 'rtpengine did not reach its limit' : undefined;
  const work = 'Most relayed calls on one core';
  return {
    title: `${work}, with ${LEAST_DELIVERED_PERCENT}% delivered, and 99% within ${LONGEST_DELAY_MS} ms`,
    rows: results.map((rounds, index) => ({
      Relay: contenders[index]?.name ?? '',
      Calls: spread(rounds.map(({ calls }) => calls)),
      'CPU per packet, µs': spread(rounds.map(({ trial }) => trial?.cpuUsPerPacket ?? Number.NaN)),
      'Each round was limited by': rounds.map(({ limit }) => limit).join(', '),
    })),
    comparisons: theirs
      ? [{ work, unit: 'calls', ours, peer: 'rtpengine', theirs, goal: 'at least', ratio: 1.3, flaw }]
      : [],
    ...noteOnRtpengine(),
  };
}

/** Adds calls until a trial fails, and then halves the gap. A number fails only if it does so twice in a row. */
async function search(stage: Stage, options: Options): Promise<Capacity> {
  const [timing, most] = options.smoke ? [timingOf(options), options.calls] : [TRIAL, MAX_CALLS];
  let best: Capacity = { calls: 0, trial: undefined, limit: 'size' };
  let failing = Number.POSITIVE_INFINITY;
  await stage.talk(options.calls, { ...timingOf(options), countedMs: 1 });
  for (let calls = Math.min(most, Math.round(GROWTH * options.calls)); calls > best.calls; ) {
    let trial = await stage.talk(calls, timing);
    if (limitOf(trial)) trial = await stage.talk(calls, timing);
    const limit = limitOf(trial);
    progress(`  ${calls} calls: ${limit ? `limited by ${limit}` : 'carried'}`);
    if (limit) failing = calls;
    best = limit ? { ...best, limit } : { ...best, calls, trial };
    if (failing <= PRECISION * best.calls || options.smoke) break;
    calls = Math.floor(Math.min(most, Number.isFinite(failing) ? (best.calls + failing) / 2 : GROWTH * calls));
  }
  return best;
}

function limitOf({ deliveredPercent, delayP99Ms = Number.NaN, offeredPercent }: Trial): Capacity['limit'] | undefined {
  if (deliveredPercent <= LEAST_DELIVERED_PERCENT) return 'loss';
  if (!(delayP99Ms < LONGEST_DELAY_MS)) return 'delay';
  return offeredPercent < LEAST_OFFERED_PERCENT ? 'load' : undefined;
}
