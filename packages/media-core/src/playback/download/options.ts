import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import type { KnownKeys } from '@tipring/runtime';
import { AddressSet } from '@tipring/runtime';
import { checkNumber } from '../../arguments.ts';
import { MediaError } from '../../error.ts';
import type { Destinations } from './guard.ts';

/** How one playback fetches its URL. */
export interface FetchOptions {
  /** Sent with the request, and not to another origin that it is redirected to. Other headers make another download. */
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** How long to wait for the whole file, up to 60,000. Default 10,000. */
  readonly timeoutMs?: number | undefined;
  /** How old a copy may be, and how long it is kept. With 0 it goes when its last playback ends. Default 300,000. */
  readonly cacheTtlMs?: number | undefined;
}

/** The rules for playback from `http:` and `https:` URLs. `timeoutMs` and `cacheTtlMs` are a playback's defaults. */
export interface DownloadOptions extends Omit<FetchOptions, 'headers'> {
  /** Private, loopback, link-local and reserved addresses are refused, except these, such as `10.0.0.0/8`. */
  readonly allowNetworks?: readonly string[] | undefined;
  /** The only origins to fetch from, such as `https://media.example.com`. Default: any. */
  readonly allowOrigins?: readonly string[] | undefined;
  /** The cache is a private folder in this one, made on first use and removed at the end. Default: the system's. */
  readonly cacheDir?: string | undefined;
  /** How often expired files are deleted. Default 300,000. */
  readonly cleanupIntervalMs?: number | undefined;
  /** Default 100 MiB. */
  readonly maxFileBytes?: number | undefined;
  /** Default 1 GiB, or one file of the greatest size if that is more. */
  readonly maxCacheBytes?: number | undefined;
  /** Default 1,000. */
  readonly maxCacheFiles?: number | undefined;
  /** Downloads at once. Default 16. */
  readonly maxConcurrent?: number | undefined;
  /** Downloads that wait for their turn. Default 256. */
  readonly maxQueued?: number | undefined;
  /** Playbacks that wait for a download. Default 10,000. */
  readonly maxWaiting?: number | undefined;
}

export const DOWNLOAD_OPTION_KEYS: KnownKeys<DownloadOptions> = {
  timeoutMs: 1,
  cacheTtlMs: 1,
  allowNetworks: 1,
  allowOrigins: 1,
  cacheDir: 1,
  cleanupIntervalMs: 1,
  maxCacheBytes: 1,
  maxCacheFiles: 1,
  maxConcurrent: 1,
  maxFileBytes: 1,
  maxQueued: 1,
  maxWaiting: 1,
};

type Figures = Omit<DownloadOptions, 'allowNetworks' | 'allowOrigins'>;
export type DownloadSettings = { readonly [Key in keyof Figures]-?: NonNullable<Figures[Key]> } & Destinations;

export const LONGEST_DOWNLOAD_MS = 60_000;

export function resolveDownloads(options: DownloadOptions = {}): DownloadSettings {
  const { timeoutMs = 10_000, cacheTtlMs = 300_000, cleanupIntervalMs = 300_000, cacheDir = tmpdir() } = options;
  const { maxFileBytes = 100 * 2 ** 20, maxCacheBytes = Math.max(2 ** 30, maxFileBytes) } = options;
  const { maxCacheFiles = 1000, maxConcurrent = 16, maxQueued = 256, maxWaiting = 10_000 } = options;
  const limits = {
    cleanupIntervalMs,
    maxFileBytes,
    maxCacheBytes,
    maxCacheFiles,
    maxConcurrent,
    maxQueued,
    maxWaiting,
  };
  for (const [name, value] of Object.entries(limits))
    checkNumber(`downloads.${name}`, value, 1, Number.MAX_SAFE_INTEGER);
  checkFetch({ timeoutMs, cacheTtlMs }, 'downloads');
  return { ...limits, timeoutMs, cacheTtlMs, cacheDir: resolve(cacheDir), ...readDestinations(options) };
}

export function checkFetch({ headers, timeoutMs = 1, cacheTtlMs = 0 }: FetchOptions, name: string): void {
  checkNumber(`${name}.timeoutMs`, timeoutMs, 1, LONGEST_DOWNLOAD_MS);
  checkNumber(`${name}.cacheTtlMs`, cacheTtlMs, 0, Number.POSITIVE_INFINITY);
  for (const [field, value] of Object.entries(headers ?? {})) {
    // RFC 9110 §5.1, §5.5. A value may be a secret, so it stays out of the message.
    if (/^[\w!#$%&'*+.^`|~-]+$/.test(field) && typeof value === 'string' && /^[\t -~\x80-\xff]*$/.test(value)) continue;
    throw new MediaError('INVALID_ARGUMENT', `${name}.headers has ${JSON.stringify(field)}, which is no valid header`);
  }
}

function readDestinations({ allowNetworks = [], allowOrigins }: DownloadOptions): Destinations {
  try {
    return { networks: new AddressSet(allowNetworks), origins: allowOrigins && new Set(allowOrigins.map(readOrigin)) };
  } catch (error) {
    throw new MediaError('INVALID_ARGUMENT', `In downloads, ${(error as Error).message}`, { cause: error });
  }
}

function readOrigin(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  throw new RangeError(`"${text}" is not an origin such as https://media.example.com`);
}
