import type { Options } from '../options.ts';
import { progress, type Report, type Spread, spread } from '../report.ts';
import { rtpengineVersion } from '../servers/rtpengine.ts';
import { type MediaServer, startRtpengine } from './servers.ts';
import { Stage, type Timing, type Trial } from './stage.ts';
import type { Work } from './work.ts';

/** Long enough for the compiler to finish with the packet path, with RTCP and with the records' samples. */
const WARM_UP_MS = 12_000;
const LEAST_DELIVERED_PERCENT = 99.9;
const LEAST_OFFERED_PERCENT = 95;

export interface Contender {
  readonly name: string;
  readonly calls: number;
  readonly start: (work: Work) => Promise<MediaServer>;
}

export interface Result extends Contender {
  of(figure: keyof Trial): Spread;
}

export function timingOf({ smoke, seconds }: Options): Timing {
  return smoke ? { leadMs: 300, countedMs: 1200 } : { leadMs: WARM_UP_MS, countedMs: 1000 * seconds };
}

/** Measures one after another, round after round, and returns the rounds of each. */
export async function inTurns<C extends { readonly name: string }, T>(
  title: string,
  rounds: number,
  contenders: readonly C[],
  measure: (contender: C) => Promise<T>,
): Promise<T[][]> {
  const results = contenders.map((): T[] => []);
  for (let round = 1; round <= rounds; round++) {
    for (const [index, contender] of contenders.entries()) {
      progress(`${title}, round ${round} of ${rounds}: ${contender.name}`);
      results[index]?.push(await measure(contender));
    }
  }
  return results;
}

/** Each trial has a fresh server. */
export async function contest(
  title: string,
  work: Work,
  contenders: readonly Contender[],
  options: Options,
  timing: Timing = timingOf(options),
): Promise<Result[]> {
  const trials = await inTurns(title, options.rounds, contenders, ({ start, calls }) =>
    Stage.run(work, start, (stage) => stage.talk(calls, timing)),
  );
  return contenders.map((contender, index) => resultOf(contender, trials[index] ?? []));
}

export function resultOf(contender: Contender, trials: readonly Trial[]): Result {
  return { ...contender, of: (figure) => spread(trials.map((trial) => trial[figure] ?? Number.NaN)) };
}

/** Why these results cannot be compared. */
export function flawOf(...results: Result[]): string | undefined {
  const lossy = results.find((result) => result.of('deliveredPercent').least < LEAST_DELIVERED_PERCENT);
  if (lossy) return `${lossy.name} delivered under ${LEAST_DELIVERED_PERCENT}%`;
  const spared = results.find((result) => result.of('offeredPercent').least < LEAST_OFFERED_PERCENT);
  return spared && `${spared.name} was offered under ${LEAST_OFFERED_PERCENT}% of the load`;
}

export function noteOnRtpengine(): Pick<Report, 'target'> {
  if (rtpengineVersion()) return {};
  return { target: { text: 'rtpengine is missing; get it with "apt-get install rtpengine-daemon".' } };
}

/** None if it is not installed. */
export function rtpengineWith(calls: number): Contender[] {
  return rtpengineVersion() ? [{ name: 'rtpengine', calls, start: startRtpengine }] : [];
}
