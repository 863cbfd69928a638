import { Badge, Card, type Column, Mos, type Series, Swatch, Table, TimePlot } from '@tipring/ui';
import type { CallRecord } from '../../src/api/schema/record.ts';
import { farEndsOf, isAudio } from '../../src/far-end.ts';
import { Parties } from '../parties.tsx';

type Leg = CallRecord['legs'][number];
type Figure = 'mos' | 'jitterMs' | 'lossPercent';

/** The audio of one leg, in one direction. */
interface Path extends Partial<Record<Figure, number>> {
  readonly leg: Leg;
  readonly way: 'inbound' | 'outbound';
  readonly colour: number;
  readonly packets: number;
  readonly hasAudio: boolean;
}

function pathsOf(legs: readonly Leg[]): Path[] {
  return legs.flatMap((leg, colour) => {
    const { media } = leg;
    if (!media || leg.answeredAt === undefined) return [];
    return (['inbound', 'outbound'] as const).map((way) => {
      const hasAudio = isAudio(media[way].packets, media.measuredMs);
      return { ...media[way], leg, way, colour, hasAudio };
    });
  });
}

function PathName({ leg, way, colour }: Path) {
  const [party, us] = [{ number: leg.party.number }, { number: 'Switch' }];
  return (
    <span class="path-name">
      <Swatch colour={colour} dashed={way === 'outbound'} />
      {way === 'inbound' ? <Parties from={party} to={us} /> : <Parties from={us} to={party} />}
    </span>
  );
}

function sourceOf({ way, leg, packets, hasAudio, lossPercent }: Path): string | undefined {
  if (packets === 0) return way === 'inbound' ? 'Nothing arrived' : 'Nothing was sent';
  if (!hasAudio) return 'Keep-alives only';
  if (way === 'inbound') return 'Measured by the switch';
  return lossPercent === undefined ? `No RTCP report from ${leg.party.number}` : `Reported by ${leg.party.number}`;
}

const figure = (value: number | undefined, unit: string) => value !== undefined && `${value.toFixed(1)}${unit}`;

const COLUMNS: Column<Path>[] = [
  { title: 'Path', cell: (path) => <PathName {...path} /> },
  { title: 'Note', narrow: 'hidden', cell: (path) => <span class="faint">{sourceOf(path)}</span> },
  {
    title: 'Packets',
    width: 100,
    align: 'end',
    cell: ({ packets }) => (packets > 0 ? packets.toLocaleString() : <Badge tone="bad">None</Badge>),
  },
  { title: 'Loss', width: 100, align: 'end', cell: (path) => path.hasAudio && figure(path.lossPercent, '%') },
  { title: 'Jitter', width: 100, align: 'end', cell: (path) => path.hasAudio && figure(path.jitterMs, ' ms') },
  { title: 'MOS', width: 100, align: 'end', cell: ({ hasAudio, mos }) => hasAudio && <Mos mos={mos} /> },
];

function seriesOf(paths: readonly Path[], figure: Figure, startedAt: number): Series[] {
  return paths.map(({ leg, way, colour }) => ({
    label: `${way === 'inbound' ? 'From' : 'To'} ${leg.party.number}`,
    colour,
    dashed: way === 'outbound',
    points: leg.quality.map((sample) => [sample.at - startedAt, sample[way][figure] ?? null] as const),
  }));
}

export function Quality({ id, legs, startedAt, endedAt }: CallRecord) {
  const paths = pathsOf(farEndsOf(legs));
  if (paths.length === 0) return null;
  const of = (figure: Figure) => seriesOf(paths, figure, startedAt);
  return (
    <Card title="Audio" flush>
      {paths.some(({ leg, way }) => leg.quality.some((sample) => sample[way].lossPercent !== undefined)) ? (
        <div class="plots">
          <TimePlot title="MOS" series={of('mos')} range={[1, 5]} summary="lowest" group={id} />
          <TimePlot title="Loss" series={of('lossPercent')} range={[0, 4]} unit="%" summary="highest" group={id} />
          <TimePlot title="Jitter" series={of('jitterMs')} range={[0, 20]} unit=" ms" summary="highest" group={id} />
        </div>
      ) : (
        <p class="plots faint">
          {endedAt === undefined
            ? 'The plots begin with the first reading, a few seconds after the answer.'
            : 'There was too little audio to plot.'}
        </p>
      )}
      <Table label="Audio over the whole call" columns={COLUMNS} rows={paths} keyOf={({ leg, way }) => leg.id + way} />
    </Card>
  );
}
