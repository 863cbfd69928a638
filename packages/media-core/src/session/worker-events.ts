import { MediaError } from '../error.ts';
import type { WorkerEvent } from '../worker/protocol.ts';
import type { SessionCore } from './core.ts';
import { takeCheckpoint } from './recovery.ts';

/** Turns what a leg tells of into its session's state and events. */
export function receiveEvent(session: SessionCore, event: WorkerEvent): void {
  const { face, path } = session;
  switch (event.type) {
    case 'checkpoint':
      takeCheckpoint(session, event.checkpoint);
      return;
    case 'dtmf':
      session.playback?.onDigit(event.digit);
      session.digits.receive(event.digit);
      face.tell('dtmf', { digit: event.digit, durationMs: event.durationMs });
      return;
    case 'latched':
      path.latched = event.remote;
      face.emit('pathChange');
      return;
    case 'secured':
      path.dtlsSuite = event.suite;
      face.emit('pathChange');
      return;
    case 'voice':
      if (event.isSpeaking === session.isSpeaking) return;
      session.isSpeaking = event.isSpeaking;
      face.emit(event.isSpeaking ? 'speechStart' : 'speechEnd');
      return;
    case 'faxTone':
      face.emit('faxTone', event.tone);
      return;
    case 'bye':
      face.emit('bye', { ssrcs: event.ssrcs, reason: event.reason });
      return;
    case 'track':
    case 'layer':
      session.tracks?.onEvent(event);
      return;
    case 'timeout':
    case 'keyExpiring':
      face.tell(event.type);
      return;
    case 'failed':
      if (event.code) session.services.logger.warn({}, event.message);
      void face.close();
      face.tell(
        'failed',
        new MediaError(event.code ?? 'WORKER_FAILED', `The session's media failed. ${event.message}`),
      );
      return;
  }
}
