import { checkNumber } from '../arguments.ts';

export type MediaLimits = Readonly<
  Record<'maxSources' | 'maxBacklogBytes' | 'maxUnwrittenBytes' | 'maxUnreadMs' | 'maxUnplayedMs', number>
>;

const MIB = 1024 * 1024;

export function resolveLimits({
  maxSources = 64,
  // A second of 1,000 stereo recordings.
  maxBacklogBytes = 64 * MIB,
  // A minute of narrowband mono.
  maxUnwrittenBytes = MIB,
  maxUnreadMs = 10_000,
  // It outlasts a main thread that is blocked for a second.
  maxUnplayedMs = 2000,
}: { readonly [Name in keyof MediaLimits]?: number | undefined }): MediaLimits {
  checkNumber('maxSources', maxSources, 2, 1024);
  checkNumber('maxBacklogBytes', maxBacklogBytes, 1024, 1024 * MIB);
  // The largest chunk is half a second of stereo at 48 kHz.
  checkNumber('maxUnwrittenBytes', maxUnwrittenBytes, MIB / 8, 1024 * MIB);
  checkNumber('maxUnreadMs', maxUnreadMs, 100, 600_000);
  checkNumber('maxUnplayedMs', maxUnplayedMs, 200, 600_000);
  return { maxSources, maxBacklogBytes, maxUnwrittenBytes, maxUnreadMs, maxUnplayedMs };
}
