import { deepStrictEqual } from 'node:assert';
import { type RtpFields, RtpPacket, writeRtp } from '../src/index.ts';

export function view(bytes: Buffer): RtpPacket {
  const packet = new RtpPacket();
  if (!packet.read(bytes)) throw new Error(`Not RTP: ${bytes.toString('hex')}`);
  return packet;
}

/** 20 ms of G.711, with the timestamp that goes with its sequence number. */
export function audioBytes(sequence: number, fields: Partial<RtpFields> = {}): Buffer {
  const payload = Buffer.alloc(160, sequence);
  return writeRtp({ payloadType: 0, sequence, timestamp: 160 * sequence, ssrc: 0xa0000001, payload, ...fields });
}

export function audio(sequence: number, fields: Partial<RtpFields> = {}): RtpPacket {
  return view(audioBytes(sequence, fields));
}

export function event(
  sequence: number,
  timestamp: number,
  code: number,
  duration: number,
  { end = false, ...fields }: Partial<RtpFields> & { end?: boolean } = {},
): RtpPacket {
  const payload = Buffer.of(code, end ? 0x8a : 0x0a, duration >> 8, duration);
  return audio(sequence, { payloadType: 101, timestamp, payload, ...fields });
}

export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, index) => from + index);
}

/** A view at an odd offset between other bytes, as on the slab. */
export function onSlab(bytes: Buffer, filler = 0xff): RtpPacket {
  const packet = new RtpPacket();
  const buffer = Buffer.alloc(bytes.length + 300, filler);
  bytes.copy(buffer, 3);
  packet.read(buffer, 3, bytes.length);
  return packet;
}

/** What would be sent. Fails if the view has fallen out of step with its bytes. */
export function bytesOf(packet: RtpPacket): Buffer {
  const fresh = new RtpPacket();
  fresh.read(packet.buffer, packet.offset, packet.length);
  deepStrictEqual(packet, fresh);
  return Buffer.from(packet.buffer.subarray(packet.offset, packet.offset + packet.length));
}

export function hex(text: string): Buffer {
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}
