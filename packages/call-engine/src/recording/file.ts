import { accessSync, constants, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Call } from '@tipring/session-core';
import { OptionError } from '../error.ts';

/** `stereo` has the caller on the left, and what they hear on the right. */
export type RecordingLayout = 'mixed' | 'stereo';

/** What the `record` option of a route or a queue asks for. */
export function layoutFor(record: boolean | RecordingLayout | undefined): RecordingLayout | undefined {
  return record === true ? 'mixed' : record || undefined;
}

/** The full path of the `recordingDir` option. */
export function recordingFolder(given = 'data/recordings'): string {
  return resolve(given);
}

/** Makes the folder, and throws an `OptionError` if it cannot be written. */
export function prepareFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o750 });
    accessSync(folder, constants.W_OK);
  } catch (error) {
    const problem = `cannot write in ${folder} (${(error as NodeJS.ErrnoException).code})`;
    throw new OptionError(['recordingDir'], `${problem}; choose a folder that can be written`);
  }
}

/** Such as `20300419T090000Z_voicemail_ID.wav`. The labels must be safe in a file's name. */
export function recordingPath(folder: string, time: number, labels: readonly string[], { id }: Call): string {
  const stamp = new Date(time).toISOString().replace(/[-:]|\.\d+/g, '');
  return join(folder, `${[stamp, ...labels, id].join('_')}.wav`);
}
