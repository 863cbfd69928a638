import { AudioPlayer, download, formatClock, Notice } from '@tipring/ui';
import type { CallRecord } from '../../src/api/schema/record.ts';
import { linkTo } from '../session.tsx';

type RecordingProps = CallRecord['recordings'][number] & { readonly path: string };

function Recording({ path, file, startedAt, durationMs, problem }: RecordingProps) {
  if (problem && !durationMs)
    return (
      <Notice tone="bad" title="This recording is lost:">
        {problem}
      </Notice>
    );
  if (durationMs === undefined || !file) {
    return (
      <p class="faint">
        Started at {formatClock(startedAt)}.{' '}
        {file ? 'It can be played when it has ended.' : 'It is outside the folder of recordings, so it is not served.'}
      </p>
    );
  }
  return (
    <>
      {problem && (
        <Notice tone="warning" title="This recording is incomplete:">
          {problem}
        </Notice>
      )}
      <AudioPlayer
        label={`Recording from ${formatClock(startedAt)}`}
        durationMs={durationMs}
        load={() => linkTo(path)}
        onDownload={async () => download(await linkTo(path))}
      />
    </>
  );
}

export function Recordings({ id, recordings }: CallRecord) {
  if (recordings.length === 0) return null;
  return (
    <section class="card recordings">
      <h2>{recordings.length > 1 ? 'Recordings' : 'Recording'}</h2>
      <div class="stack">
        {recordings.map((recording, index) => (
          <Recording key={index} {...recording} path={`/records/${id}/recordings/${index}`} />
        ))}
      </div>
    </section>
  );
}
