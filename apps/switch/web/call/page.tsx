import {
  AudioPlayer,
  Badge,
  Button,
  Card,
  CopyButton,
  download,
  Empty,
  Failure,
  formatClock,
  formatFullTime,
  href,
  Loading,
  Page,
  RequestError,
  route,
  useResource,
} from '@tipring/ui';
import { useEffect, useState } from 'preact/hooks';
import type { CallRecord } from '../../src/api/schema/record.ts';
import { lastHistory } from '../history/page.tsx';
import { OUTCOMES } from '../history/table.tsx';
import { HangUpDialog } from '../live/dialogs.tsx';
import { Parties } from '../parties.tsx';
import { client, linkTo } from '../session.tsx';
import { stored } from '../switch.ts';
import { Diagnosis } from './diagnosis.tsx';
import { Ladder } from './ladder.tsx';
import { Legs } from './legs.tsx';
import { Quality } from './quality.tsx';
import { Summary } from './summary.tsx';
import './call.css';

const LIVE_REFRESH_MS = 1000;

function useRecord(id: string) {
  const record = useResource(id, (signal) => client.json<CallRecord>(`/records/${id}`, { signal }));
  const isLive = record.data !== undefined && record.data.endedAt === undefined;
  const recordId = record.data?.id ?? id;
  useEffect(() => {
    const timer = isLive ? setInterval(() => document.hidden || record.reload(), LIVE_REFRESH_MS) : undefined;
    return () => clearInterval(timer);
  }, [isLive]);
  useEffect(() => {
    const before = stored.peek();
    return stored.subscribe((change) => {
      if (change !== before && (change.ids?.includes(recordId) ?? true)) record.reload();
    });
  }, [recordId]);
  return record;
}

function wayBack() {
  const isFromLive = route.value.path.startsWith('/live/');
  return isFromLive ? { href: href('/live'), label: 'Live calls' } : { href: lastHistory.value, label: 'History' };
}

function Recordings({ id, recordings }: CallRecord) {
  if (recordings.length === 0) return null;
  return (
    <section class="card recordings">
      <h2>{recordings.length > 1 ? 'Recordings' : 'Recording'}</h2>
      <div class="stack">
        {recordings.map(({ file, startedAt, durationMs }, index) => {
          const link = () => linkTo(`/records/${id}/recordings/${index}`);
          return durationMs === undefined || !file ? (
            <p key={index} class="faint">
              Started at {formatClock(startedAt)}.{' '}
              {file
                ? 'It can be played when it has ended.'
                : 'It is outside the folder of recordings, so it is not served.'}
            </p>
          ) : (
            <AudioPlayer
              key={index}
              label={`Recording from ${formatClock(startedAt)}`}
              durationMs={durationMs}
              load={link}
              onDownload={async () => download(await link())}
            />
          );
        })}
      </div>
    </section>
  );
}

function Identity({ id, startedAt, relatedIds }: CallRecord) {
  return (
    <span class="call-identity">
      <span>{formatFullTime(startedAt)}</span>
      <span>
        <code>{id}</code>
        <CopyButton text={id} label="Copy the call’s id" />
      </span>
      {relatedIds.map((related) => (
        <a key={related} href={href(`/history/${related}`)}>
          Joined to another call by a transfer
        </a>
      ))}
    </span>
  );
}

function CallView({ record }: { record: CallRecord }) {
  const [isHangingUp, setHangingUp] = useState(false);
  const { id, from, to, outcome, legs } = record;
  const legIds = legs.filter(({ endedAt }) => endedAt === undefined).map((leg) => leg.id);
  const { label, tone } = outcome ? OUTCOMES[outcome] : ({ label: 'Live', tone: 'accent' } as const);
  return (
    <Page
      title={`${from.number} to ${to.number}`}
      heading={
        <span class="call-heading">
          <Parties from={from} to={to} /> <Badge tone={tone}>{label}</Badge>
        </span>
      }
      subtitle={<Identity {...record} />}
      back={wayBack()}
      actions={
        <>
          {legIds.length > 0 && (
            <Button icon="hangUp" onClick={() => setHangingUp(true)}>
              Hang up
            </Button>
          )}
          <Button icon="download" onClick={async () => download(await linkTo(`/records/${id}/messages.pcap`))}>
            Download PCAP
          </Button>
        </>
      }
    >
      <Diagnosis {...record} />
      <Summary {...record} />
      <Recordings {...record} />
      <Quality {...record} />
      <Ladder {...record} />
      <Legs {...record} />
      {isHangingUp && <HangUpDialog call={{ from, to, legIds }} onClose={() => setHangingUp(false)} />}
    </Page>
  );
}

export function CallPage({ id }: { id: string }) {
  const { data, error, reload } = useRecord(id);
  if (data) return <CallView record={data} />;
  if (!error) return <Loading />;
  return (
    <Page title="Call" back={wayBack()}>
      <Card flush>
        {error instanceof RequestError && error.status === 404 ? (
          <Empty icon="search" title="There is no such call">
            The link may be cut short, or the call may be older than the switch keeps its records for.
          </Empty>
        ) : (
          <Failure error={error} onRetry={reload} />
        )}
      </Card>
    </Page>
  );
}
