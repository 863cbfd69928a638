import { freeUdpPort } from '../loopback.ts';
import type { Options } from '../options.ts';
import { onLoadCore } from '../process.ts';
import { progress, type Report } from '../report.ts';
import { startSwitch } from '../servers/switch.ts';
import { cpuMs } from '../usage.ts';
import { ECHO_ROUTE, EchoCall } from './echo-call.ts';
import { type Outcome, offer } from './offer.ts';

/** The warm-up outlasts the patience that the switch has with its first requests. */
const FULL = { cold: 600, warmUp: 150, warmUpS: 35, settleS: 4, measureS: 3, stormS: 10, mostSteps: 8 };
const SMOKE = { cold: 20, warmUp: 20, warmUpS: 0, settleS: 0, measureS: 1, stormS: 1, mostSteps: 0 };

const STEP = 1.3;
const STORM = 3;
const LEAST_SHARE = 0.8;
/** A rate that falls short of another by less is the same. */
const TOLERANCE = 0.97;

interface Step extends Outcome {
  /** The share of the echo call's audio that came back. */
  readonly heard: number;
}

type Run = (perSecond: number, measureS: number, settleS: number) => Promise<Step>;

/** Storms a switch that has just started. Then takes another to its best rate, and offers it three times that. */
export function measureOverload({ smoke }: Options): Promise<Report> {
  const sizes = smoke ? SMOKE : FULL;
  return onLoadCore(async () => {
    const cold = await withSwitch((run) => run(sizes.cold, sizes.stormS, 0));
    return withSwitch(async (offerFor, call) => {
      const steps = [cold];
      const run = async (perSecond: number, measureS: number, settleS = sizes.settleS): Promise<Step> => {
        const step = await offerFor(perSecond, measureS, settleS);
        steps.push(step);
        return step;
      };
      const warm = await run(sizes.warmUp, sizes.measureS, sizes.warmUpS);
      // A call costs less as the rate rises, so the rate at which this cost would fill the core is a safe start.
      let best = warm.completed;
      for (let step = 0, rate = best / warm.cpuShare; step < sizes.mostSteps; step++, rate *= STEP) {
        const { completed } = await run(rate, sizes.measureS);
        if (completed <= best) break;
        best = completed;
      }
      const storm = await run(STORM * best, sizes.stormS);
      const isHungUp = await call.hangUp();
      return reportOf(steps, best, storm, isHungUp);
    });
  });
}

/** Does the work on a fresh switch that carries an echo call. */
async function withSwitch<T>(work: (run: Run, call: EchoCall) => Promise<T>): Promise<T> {
  const calleePort = await freeUdpPort();
  const server = await startSwitch({ calleePort, ports: [10_000, 29_999], tables: ECHO_ROUTE });
  let echo: EchoCall | undefined;
  try {
    const call = await EchoCall.place(server.sipPort);
    echo = call;
    const run: Run = async (perSecond, measureS, settleS) => {
      progress(`overload: offering ${Math.round(perSecond)} calls a second`);
      const load = { perSecond: Math.round(perSecond), settleS, measureS };
      const outcome = await offer(server.sipPort, calleePort, load, () => cpuMs(server.pid));
      return { ...outcome, heard: await call.takeShareHeard() };
    };
    return await work(run, call);
  } finally {
    await echo?.close();
    await server.stop();
  }
}

function reportOf(steps: readonly Step[], best: number, storm: Outcome, isUp: boolean): Report {
  const [times, share] = [storm.offered / best, storm.completed / best];
  const found = `at ${times.toFixed(1)} times its best rate it completes ${(100 * share).toFixed(0)}% of that`;
  const isFullStorm = times >= TOLERANCE * STORM;
  return {
    title: 'Forwarded calls a second on one core: from its first moment, up to its capacity, and at three times that',
    rows: steps.map(({ offered, completed, refused, failed, cpuShare, heard }, index) => ({
      Switch: index === 0 ? 'just started' : 'warm',
      Offered: offered,
      Completed: completed,
      'Refused with 503': refused,
      'Failed otherwise': failed,
      'CPU, %': 100 * cpuShare,
      'Audio of a call in progress, %': 100 * heard,
    })),
    target: {
      text: `${found} (at least ${100 * LEAST_SHARE}%)${isUp ? '' : ', but the call in progress was lost'}.`,
      isMet: isFullStorm ? isUp && share >= LEAST_SHARE : undefined,
    },
  };
}
