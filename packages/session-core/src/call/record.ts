import { MediaError, type Recording, type RecordOptions, type RecordTarget } from '@tipring/media-core';
import type { CallCore } from './core.ts';
import { mediaOf } from './media.ts';

/** Starts a recording, and tells the manager's listeners of it, or that its file could not be created. */
export async function record(call: CallCore, target: RecordTarget, options?: RecordOptions): Promise<Recording> {
  const { manager } = call.context;
  const path = typeof target === 'string' || target instanceof URL ? target : undefined;
  try {
    const recording = await mediaOf(call).record(target, options);
    manager.emit('recordingStarted', call.face, recording, path);
    return recording;
  } catch (error) {
    if (path !== undefined && error instanceof MediaError && error.code === 'FILE_UNWRITABLE')
      manager.emit('recordingNotStarted', call.face, error, path);
    throw error;
  }
}
