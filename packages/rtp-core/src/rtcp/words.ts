import { writeUint32 } from '../network-order.ts';

/** Each wraps at 32 bits, as RTCP's counters do. */
export function writeWords(words: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * words.length);
  for (let index = 0; index < words.length; index++) writeUint32(bytes, 4 * index, words[index] as number);
  return bytes;
}

export function padToWords(parts: readonly Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return Buffer.concat(parts, (length + 3) & ~3);
}
