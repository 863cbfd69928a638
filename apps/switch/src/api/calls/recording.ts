import { HttpError, placeFileInside } from '@tipring/service';
import type { Call, Recording } from '@tipring/session-core';
import type { Routes, SwitchParts } from '../parts.ts';
import { RecordingFolder } from '../records/folder.ts';
import { RecordBody, RecordingStarted, RecordingsStopped } from '../schema/call.ts';
import { type LiveCalls, onCall } from './live.ts';

export function recordingRoutes(api: Routes, parts: SwitchParts, calls: LiveCalls): void {
  const { manager, recordingDir } = parts;
  const folder = new RecordingFolder(recordingDir);
  /** Those that routes and handlers began too, so that any can be stopped while a card's number is read out. */
  const running = new WeakMap<Call, Set<Recording>>();
  const starting = new WeakSet<Call>();

  manager.on('recordingStarted', (call, recording) => {
    const recordings = running.get(call) ?? new Set();
    running.set(call, recordings.add(recording));
    void recording.ended.then(() => recordings.delete(recording));
  });
  // A recording stays with the party, whose call has another id after a transfer.
  manager.on('callEstablished', (call) => {
    const before = call.replaces && running.get(call.replaces);
    if (before) running.set(call, before);
  });

  api.post(
    '/calls/:id/record',
    { schema: { ...onCall('record', 'Starts recording'), body: RecordBody, response: { 201: RecordingStarted } } },
    async ({ params, body }, reply) => {
      const call = calls.findWithAudio(params.id);
      if (starting.has(call) || running.get(call)?.size)
        throw new HttpError(409, 'INVALID_STATE', 'This call is already being recorded');
      const time = new Date(manager.clock.wallTime()).toISOString().replace(/[-:]/g, '');
      const { file = `${time}_${call.id}.wav`, channels } = body;
      const path = placeFor(recordingDir, file);
      starting.add(call);
      try {
        await call.record(path, { channels });
      } catch (error) {
        // Another request has just taken the name.
        const isTaken = ((error as Error).cause as NodeJS.ErrnoException | undefined)?.code === 'EEXIST';
        throw isTaken ? nameTaken(file) : error;
      } finally {
        starting.delete(call);
      }
      reply.code(201);
      return { file: folder.nameOf(path) ?? file };
    },
  );

  api.delete(
    '/calls/:id/record',
    { schema: { ...onCall('stopRecording', 'Stops recording, on both legs'), response: { 200: RecordingsStopped } } },
    async ({ params }) => {
      const call = calls.find(params.id);
      const recordings = [call, call.peer ?? []].flat().flatMap((leg) => [...(running.get(leg) ?? [])]);
      if (recordings.length === 0) throw new HttpError(409, 'INVALID_STATE', 'This call is not being recorded');
      const results = await Promise.all(recordings.map((recording) => recording.stop()));
      return {
        recordings: results.map(({ path, durationMs, bytes, droppedBytes, error }) => ({
          file: path && folder.nameOf(path),
          durationMs,
          bytes,
          complete: error === undefined && droppedBytes === 0,
        })),
      };
    },
  );
}

function nameTaken(name: string): HttpError {
  return new HttpError(409, 'FILE_EXISTS', `${JSON.stringify(name)} exists already; choose another name`);
}

function placeFor(folder: string, name: string): string {
  const place = placeFileInside(folder, name, { makeFolders: true });
  if (place.ok) return place.path;
  if (place.fault === 'exists') throw nameTaken(name);
  if (place.fault === 'denied') throw new HttpError(503, 'STORE_FAILED', `recording_dir ${place.reason}`);
  throw new HttpError(400, 'INVALID_FILE', `${JSON.stringify(name)} ${place.reason}; name a new file in recording_dir`);
}
