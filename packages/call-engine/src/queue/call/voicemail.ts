import { open, rm } from 'node:fs/promises';
import type { Call } from '@tipring/session-core';
import { recordingPath } from '../../recording/file.ts';
import type { QueueSettings } from '../settings.ts';
import type { QueueCaller } from '../snapshot.ts';
import type { Acd } from './acd.ts';
import { isOver, whenEnding } from './leg.ts';
import type { SavedQueuedCall } from './saved.ts';
import { playPrompt } from './sound.ts';

const BEEP = { tone: 1000, durationMs: 400 };
const MAX_DURATION_MS = 120_000;
/** Anything shorter is someone hanging up at the beep. */
const MIN_DURATION_MS = 1000;
/** The header layout of the WAV files that Tipring writes. */
const WAV = { headerBytes: 44, byteRateAt: 28, dataBytesAt: 40 };

/** Resolves when the caller has hung up, pressed # or run out of time, and the file is complete. */
export async function takeVoicemail(
  acd: Acd,
  call: Call,
  caller: QueueCaller,
  { name: queue, voicemail: { greeting, maxDurationMs = MAX_DURATION_MS } = {} }: QueueSettings,
  onPath: (path: string) => void,
): Promise<void> {
  const { manager, settings } = acd;
  for (const sound of greeting ? [greeting, BEEP] : [BEEP]) await playPrompt(manager, call, sound);
  if (isOver(call)) return;
  const path = recordingPath(settings.recordingDir, manager.clock.wallTime(), ['voicemail'], call);
  onPath(path);
  const recording = await call.record(path, { channels: 'inbound' });
  const stop = (): void => void recording.stop();
  const limit = acd.after(maxDurationMs, stop);
  call.on('dtmf', ({ digit }) => digit === '#' && stop());
  whenEnding(call, stop);
  const { durationMs, error } = await recording.ended;
  limit.cancel();
  if (durationMs < MIN_DURATION_MS) await rm(path, { force: true });
  else acd.events.report('voicemail', { caller, queue, path, durationMs });
  if (error) throw error;
}

/** Reports a voicemail that was being recorded when its process died. */
export function recoverVoicemail({ manager, events }: Acd, saved: SavedQueuedCall): void {
  if (saved.stage !== 'voicemail' || saved.path === undefined) return;
  const { caller, queue, path } = saved;
  unfinishedMs(path)
    .then(
      (durationMs) => durationMs >= MIN_DURATION_MS && events.report('voicemail', { caller, queue, path, durationMs }),
    )
    // The file may be on another machine.
    .catch((error) => error.code === 'ENOENT' || manager.report(error));
}

/** The duration of a WAV file that was cut off. It is 0 for a finished file, which has been reported already. */
async function unfinishedMs(path: string): Promise<number> {
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(WAV.headerBytes));
    const dataBytes = (await file.stat()).size - WAV.headerBytes;
    if (dataBytes <= 0 || buffer.readUInt32LE(WAV.dataBytesAt) <= dataBytes) return 0;
    return Math.round((1000 * dataBytes) / buffer.readUInt32LE(WAV.byteRateAt));
  } finally {
    await file.close();
  }
}
