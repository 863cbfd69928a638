import type { ZlibOptions } from 'node:zlib';
import type { RecordedMessage } from './record.ts';

type Fields = readonly [
  at: number,
  legId: string,
  sipCallId: string,
  direction: RecordedMessage['direction'],
  transport: RecordedMessage['transport'],
  localAddress: string,
  localPort: number,
  remoteAddress: string,
  remotePort: number,
  label: string,
  cseq: string,
  textLength: number,
];

/** A record's messages repeat each other, which the quickest setting finds. Small tables are quicker to set up. */
export const DEFLATE: ZlibOptions = { level: 1, windowBits: 13, memLevel: 6, chunkSize: 4096 };

export interface Unpacked<Value> {
  readonly value: Value;
  readonly messages: RecordedMessage[];
  /** Where whatever follows in the text begins. */
  readonly end: number;
}

/**
 * Writes a value and some SIP messages as text: one line of JSON, and then the text of each message as it is. That is
 * quicker to write and to compress than the same in JSON alone, and several can follow each other in one file.
 */
export function packMessages(value: unknown, messages: readonly RecordedMessage[]): string {
  let texts = '';
  const fields = messages.map(
    ({ at, legId, sipCallId, direction, transport, local, remote, label, cseq, text }): Fields => {
      texts += text;
      return [
        at,
        legId,
        sipCallId,
        direction,
        transport,
        local.address,
        local.port,
        remote.address,
        remote.port,
        label,
        cseq,
        text.length,
      ];
    },
  );
  return `${JSON.stringify([value, fields])}\n${texts}`;
}

/** Reads what `packMessages` wrote, from `start` on. Throws if that is damaged or cut short. */
export function unpackMessages<Value>(packed: string, start = 0): Unpacked<Value> {
  let end = packed.indexOf('\n', start) + 1;
  const [value, fields]: [Value, Fields[]] = JSON.parse(packed.slice(start, end));
  const messages = fields.map((each): RecordedMessage => {
    const [at, legId, sipCallId, direction, transport, address, port, remoteAddress, remotePort, label, cseq, length] =
      each;
    const text = packed.slice(end, end + length);
    if (text.length !== length) throw new Error('A stored SIP message is cut short');
    end += length;
    const remote = { address: remoteAddress, port: remotePort };
    return { at, legId, sipCallId, direction, transport, local: { address, port }, remote, label, cseq, text };
  });
  return { value, messages, end };
}
