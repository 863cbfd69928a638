import type { Redis } from '../redis.ts';

// Redis does one thing at a time, and the leases must not wait for it. So whatever is large goes in pieces.

const SCAN_COUNT = 500;

export function* inBatches<Item>(items: readonly Item[], size: number): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** The values of a hash, as JSON. One may come twice. */
export async function* readHash<Value>(redis: Redis, key: string): AsyncGenerator<Value[]> {
  let cursor = '0';
  do {
    const [next, pairs] = await redis.send<[string, string[]]>('HSCAN', key, cursor, 'COUNT', SCAN_COUNT);
    yield pairs.filter((_, index) => index % 2 === 1).map((json) => JSON.parse(json));
    cursor = next;
  } while (cursor !== '0');
}
