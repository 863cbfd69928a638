import { computed } from '@preact/signals';
import { Card, Loaded, navigate, route, Segmented, Select, TimePlot, useResource } from '@tipring/ui';
import type { HistoryPoint } from '../../src/api/schema.ts';
import { client, revision, serverNow } from '../center.ts';

const MINUTE_MS = 60_000;
const SPANS = [
  { value: '5m', label: '5 min', spanMs: 5 * MINUTE_MS, stepMs: 10_000 },
  { value: '1h', label: 'Hour', spanMs: 60 * MINUTE_MS, stepMs: 2 * MINUTE_MS },
  { value: '24h', label: 'Day', spanMs: 1440 * MINUTE_MS, stepMs: 30 * MINUTE_MS },
] as const;

/** The plots move on with time, even if nothing happens. */
const changes = computed(() => `${revision.value} ${Math.floor(serverNow.value / 10_000)}`);

function Lines({ points }: { points: readonly HistoryPoint[] }) {
  const series = (label: string, figure: keyof HistoryPoint, scale = 1) => ({
    label,
    points: points.map(({ at, [figure]: value }) => [at, value === undefined ? null : scale * value] as const),
  });
  const shared = { time: 'clock', group: 'wallboard', height: 110, summary: 'latest' } as const;
  return (
    <div class="plots">
      <TimePlot
        {...shared}
        title="Calls"
        summary="total"
        range={[0, 4]}
        digits={0}
        series={[series('Answered', 'answered'), series('Abandoned', 'abandoned')]}
      />
      <TimePlot
        {...shared}
        title="Service level"
        range={[0, 100]}
        unit="%"
        digits={0}
        series={[series('Answered in time', 'serviceLevel', 100)]}
      />
      <TimePlot
        {...shared}
        title="Wait"
        range={[0, 10]}
        unit=" s"
        series={[series('Mean wait', 'meanWaitMs', 0.001)]}
      />
      <TimePlot {...shared} title="Audio quality" range={[1, 5]} series={[series('Mean MOS', 'meanMos')]} />
    </div>
  );
}

/** The choices are in the URL, so that a screen on a wall keeps them. */
export function Plots({ queues }: { queues: readonly string[] }) {
  const chosen = route.value.query;
  const { value: span, spanMs, stepMs } = SPANS.find(({ value }) => value === chosen.span) ?? SPANS[0];
  const queue = queues.find((name) => name === chosen.queue) ?? '';
  const choose = (change: object) => navigate('/wallboard', { ...chosen, ...change }, { replace: true });
  const query = { queue, spanMs, stepMs };
  const figures = useResource(
    `${span} ${queue}`,
    (signal) => client.json<{ points: HistoryPoint[] }>('/figures', { query, signal }),
    changes,
  );
  const options = [{ value: '', label: 'All queues' }, ...queues.map((name) => ({ value: name, label: name }))];
  const actions = (
    <>
      <Select label="Queue" options={options} value={queue} onChange={(queue) => choose({ queue })} />
      <Segmented label="Period" options={SPANS} value={span} onChange={(span) => choose({ span })} />
    </>
  );
  return (
    <Card title="Over time" actions={actions}>
      <Loaded from={figures}>{({ points }) => <Lines points={points} />}</Loaded>
    </Card>
  );
}
