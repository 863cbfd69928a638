import { signal } from '@preact/signals';
import {
  Button,
  Card,
  download,
  Empty,
  formatCount,
  href,
  Loaded,
  navigate,
  Page,
  route,
  useResource,
} from '@tipring/ui';
import { useEffect } from 'preact/hooks';
import type { RecordPage } from '../../src/api/schema/record.ts';
import { client, linkTo } from '../session.tsx';
import { stored, switchNow } from '../switch.ts';
import { Filters, hasBackwardPeriod, recordQuery } from './filters.tsx';
import { RecordTable } from './table.tsx';

const PAGE_SIZE = 50;

/** The history as it was last seen, with its filters, for the way back from a call. */
export const lastHistory = signal(href('/history'));

/** Cursors lead only to older calls, so the one that came before each is noted on the way. */
const cursorBefore = new Map<string, string | undefined>();

function Pager({ records, nextCursor }: RecordPage) {
  const { cursor, ...filters } = route.value.query;
  const turnTo = (cursor: string | undefined) => {
    navigate('/history', { ...filters, cursor });
    scrollTo(0, 0);
  };
  const older = () => {
    if (nextCursor) cursorBefore.set(nextCursor, cursor);
    turnTo(nextCursor);
  };
  return (
    <nav class="row list-footer" aria-label="Pages of the history">
      <span class="faint" role="status">
        {formatCount(records.length, 'call')}
        {(cursor || nextCursor) && ' on this page'}
      </span>
      {(cursor || nextCursor) && (
        <span class="row">
          <Button disabled={!cursor} onClick={() => turnTo(cursorBefore.get(cursor ?? ''))}>
            {!cursor || cursorBefore.has(cursor) ? 'Newer' : 'Newest'}
          </Button>
          <Button disabled={!nextCursor} onClick={older}>
            Older
          </Button>
        </span>
      )}
    </nav>
  );
}

function NoRecords() {
  if (Object.keys(route.value.query).length === 0) {
    return (
      <Empty icon="clock" title="No calls yet">
        Every call is kept here when it ends, answered or not, with its SIP messages and the quality of its audio.
      </Empty>
    );
  }
  const clear = <Button onClick={() => navigate('/history')}>Clear the filters</Button>;
  return (
    <Empty icon="search" title="No call matches" action={clear}>
      Try part of a number, or a longer period. Calls that are still going on are under Live calls.
    </Empty>
  );
}

function Results() {
  const filters = route.value.query;
  const page = useResource(
    href('/history', filters),
    (signal) => {
      const query = { ...recordQuery(filters, switchNow.peek()), limit: PAGE_SIZE, cursor: filters.cursor };
      return client.json<RecordPage>('/records', { query, signal });
    },
    stored,
  );
  return (
    <div class="results" aria-busy={page.isStale}>
      <Loaded from={page}>
        {(data) =>
          data.records.length > 0 ? (
            <>
              <RecordTable label="History" records={data.records} />
              <Pager {...data} />
            </>
          ) : (
            <NoRecords />
          )
        }
      </Loaded>
    </div>
  );
}

export function HistoryPage() {
  const filters = route.value.query;
  const here = href('/history', filters);
  const isBackward = hasBackwardPeriod(filters);
  useEffect(() => {
    lastHistory.value = here;
  }, [here]);

  const exportCsv = async () => download(await linkTo('/records.csv', recordQuery(filters, switchNow.peek())));
  return (
    <Page
      title="History"
      actions={
        <Button icon="download" disabled={isBackward} onClick={exportCsv}>
          Export CSV
        </Button>
      }
    >
      <Filters />
      <Card flush>
        {isBackward ? (
          <Empty icon="alert" title="Until must be later than From">
            This period ends before it begins, so no call can be in it.
          </Empty>
        ) : (
          <Results />
        )}
      </Card>
    </Page>
  );
}
