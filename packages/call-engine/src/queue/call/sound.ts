import type { Call, SessionManager } from '@tipring/session-core';
import type { Sound } from '../options.ts';
import { DEFAULT_MUSIC } from '../settings.ts';

export const RINGBACK: Sound = { tone: [440, 480], cadence: [2000, 4000] };

/** Plays music in a loop until the returned function is called. If it cannot be played, the default music is used. */
export function playMusic(manager: SessionManager, call: Call, music: Sound): () => void {
  const stopped = new AbortController();
  const options = { loop: true, signal: stopped.signal };
  const play = async (): Promise<unknown> => call.play(music, options);
  play().catch((error) => {
    manager.report(error, call);
    if (!stopped.signal.aborted && call.mediaInfo()) call.play(DEFAULT_MUSIC, options);
  });
  return () => stopped.abort(null);
}

/** Plays a sound to its end. If it cannot be played, the error is reported and the sound is skipped. */
export async function playPrompt(
  manager: SessionManager,
  call: Call,
  sound: Sound,
  signal?: AbortSignal,
): Promise<void> {
  try {
    await call.play(sound, { signal });
  } catch (error) {
    manager.report(error, call);
  }
}
