import { endpoint, oneLine } from '@tipring/service';
import type { CallRecord } from '../api/schema/record.ts';
import { farEndsOf } from '../far-end.ts';
import type { Client } from './client.ts';
import { ladder, secondsInto } from './ladder.ts';
import { asJson, clip, duration, localTime, nameOf, table } from './text.ts';

export interface TraceOptions {
  readonly json?: boolean;
  readonly messages?: boolean;
}

const MAX_NAME_WIDTH = 60;

/** `tipring trace`. */
export async function trace(client: Client, id: string, options: TraceOptions): Promise<string> {
  const record = await client.get<CallRecord>(`records/${encodeURIComponent(id)}`);
  return options.json ? asJson(record) : describeRecord(record, process.stdout.columns ?? 100, options.messages);
}

export function describeRecord(record: CallRecord, width: number, withMessages = false): string {
  const sections = [
    summary(record),
    record.findings.flatMap(({ severity, message, hint }) => [
      `${severity === 'error' ? 'Problem' : 'Warning'}: ${message}`,
      `         ${hint}`,
    ]),
    ladder(record, width),
    audio(record),
    ...(withMessages ? record.messages.map((message) => formatFullMessage(record, message)) : []),
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? lines.map(oneLine).join('\n') : [])).join('\n\n');
}

function summary({ id, from, to, startedAt, outcome, end, durationMs, relatedIds }: CallRecord): string[] {
  const result = outcome === 'answered' ? `answered for ${duration(durationMs)}` : (outcome ?? 'in progress');
  const ending = end ? `; ended by the ${end.by} (${[end.reason, end.status].filter(Boolean).join(', ')})` : '';
  return [
    `Call ${id} from ${clip(nameOf(from), MAX_NAME_WIDTH)} to ${clip(to.number, MAX_NAME_WIDTH)}`,
    `${localTime(startedAt)}, ${result}${ending}`,
    ...relatedIds.map((related) => `A transfer joined it to ${related}`),
  ];
}

/** Each figure but the last is for what arrived from that party. */
function audio({ legs }: CallRecord): string[] {
  const rows = farEndsOf(legs).flatMap(({ party, media }) => {
    if (!media) return [];
    const { packets, lossPercent, jitterMs, mos } = media.inbound;
    const codec = `${media.codec}, ${media.encryption === 'none' ? 'not encrypted' : 'encrypted'}`;
    const figure = (value: number | undefined, unit = ''): string =>
      value === undefined ? '-' : value.toFixed(1) + unit;
    return [
      [
        nameOf(party),
        codec,
        String(packets),
        figure(lossPercent, '%'),
        figure(jitterMs, ' ms'),
        figure(mos),
        figure(media.outbound.mos),
      ],
    ];
  });
  return rows.length > 0
    ? table([['AUDIO FROM', 'CODEC', 'PACKETS', 'LOSS', 'JITTER', 'MOS', 'MOS TO THEM'], ...rows])
    : [];
}

/** Indented, so that no line of a body can pass for one of ours. */
function formatFullMessage(record: CallRecord, message: CallRecord['messages'][number]): string[] {
  const { direction, transport, remote, text } = message;
  return [
    `${secondsInto(record, message)} ${direction === 'in' ? 'from' : 'to'} ${transport}:${endpoint(remote)}`,
    ...text
      .trimEnd()
      .split(/\r?\n/)
      .map((line) => `    ${line}`),
  ];
}
