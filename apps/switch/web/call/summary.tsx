import { formatClock, formatDuration, formatTimer, Stat, Stats, toneOfMos } from '@tipring/ui';
import type { CallRecord } from '../../src/api/schema/record.ts';
import { hasSilence } from '../../src/far-end.ts';
import { switchNow } from '../switch.ts';

const ENDERS = { caller: 'Caller', callee: 'Callee', switch: 'Switch' };
/** The library's ratings, for each half point from 2. */
const MOS_WORDS = ['Bad', 'Poor', 'Fair', 'Good', 'Excellent'];
const REASONS: Record<string, string> = {
  hangup: 'Hung up',
  cancelled: 'Cancelled',
  'max-duration': 'Time limit',
  shutdown: 'The switch stopped',
};

/** Such as `No answer, 480, Q.850 cause 19`. */
export function describeEnd({ reason, status, cause }: { reason: string; status?: number; cause?: number }): string {
  const words = REASONS[reason] ?? reason.replaceAll('-', ' ').replace(/^./, (letter) => letter.toUpperCase());
  return [words, status, cause && `Q.850 cause ${cause}`].filter(Boolean).join(', ');
}

function Talk({ answeredAt, endedAt, durationMs, legs }: CallRecord) {
  if (answeredAt === undefined) return null;
  const heldMs = Math.max(0, ...legs.map((leg) => leg.heldMs));
  const ms = endedAt === undefined ? switchNow.value - answeredAt : durationMs;
  const hint = heldMs > 0 ? `${formatDuration(heldMs)} on hold` : `From ${formatClock(answeredAt)}`;
  return <Stat label="Duration" value={formatTimer(ms)} hint={hint} />;
}

function Wait({ startedAt, answeredAt, endedAt, messages }: CallRecord) {
  const ringing = messages.find(({ label }) => /^18[03]/.test(label));
  const label = answeredAt ? 'Answered after' : endedAt ? 'Ended after' : 'Waiting for';
  return (
    <Stat
      label={label}
      value={formatDuration((answeredAt ?? endedAt ?? switchNow.value) - startedAt)}
      hint={ringing ? `Rang after ${formatDuration(ringing.at - startedAt)}` : 'No ringing'}
    />
  );
}

function Sound(record: CallRecord) {
  const { mos, legs } = record;
  if (hasSilence(record)) {
    const isOneWay = legs.some(({ media }) => media?.inbound.packets);
    return <Stat label="Audio" value={isOneWay ? 'One-way' : 'None'} tone="bad" />;
  }
  if (mos === undefined) return null;
  const tone = toneOfMos(mos);
  const samples = legs.flatMap(({ quality }) => quality);
  const lowest = Math.min(
    mos,
    ...samples.flatMap(({ inbound, outbound }) => [inbound.mos ?? mos, outbound.mos ?? mos]),
  );
  const hint =
    toneOfMos(lowest) === tone
      ? `${MOS_WORDS[Math.max(0, Math.min(4, Math.floor(2 * mos) - 4))]}, on the worst path`
      : `At times ${lowest.toFixed(1)}`;
  return <Stat label="MOS" value={mos.toFixed(1)} tone={tone === 'good' ? undefined : tone} hint={hint} />;
}

function describeEncryption({ encryption, unencrypted = [] }: CallRecord): string | undefined {
  if (encryption === 'partial') return `Not encrypted with ${unencrypted.join(', ')}`;
  return encryption && (encryption === 'full' ? 'Encrypted' : 'Not encrypted');
}

export function Summary(record: CallRecord) {
  const { codecs, end } = record;
  return (
    <Stats>
      <Wait {...record} />
      <Talk {...record} />
      <Sound {...record} />
      {codecs.length > 0 && <Stat label="Codec" value={codecs.join(', ')} hint={describeEncryption(record)} />}
      {end && <Stat label="Ended by" value={ENDERS[end.by]} hint={describeEnd(end)} />}
    </Stats>
  );
}
