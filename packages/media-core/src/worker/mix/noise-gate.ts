import { VoiceActivityDetector } from '../../dsp/voice-activity.ts';

/** Above this a sound is let in even if it is as steady as noise: music, or a tone. */
const LOUD_DB = -40;
/** Spans the pauses between sentences, so that a speaker's room is not heard to come and go. */
const HOLD_MS = 1500;

/**
 * Keeps a line on which nobody speaks out of a large mix. A hundred lines' noise then does not add up, and all who are
 * silent hear the same. It opens in the very frame in which a sound begins.
 */
export class NoiseGate {
  #detector: VoiceActivityDetector | undefined;
  #frameLength = 0;
  #openUntilMs = Number.NEGATIVE_INFINITY;

  /** Is given every frame, and returns whether it is let in. */
  admits(pcm: Int16Array | undefined, sampleRate: number, dueMs: number): boolean {
    if (pcm) {
      if (!this.#detector || pcm.length !== this.#frameLength) {
        this.#detector = new VoiceActivityDetector(sampleRate, { startMs: 0, hangoverMs: 0 });
        this.#frameLength = pcm.length;
      }
      if (this.#detector.process(pcm) || this.#detector.levelDb > LOUD_DB) this.#openUntilMs = dueMs + HOLD_MS;
    }
    return dueMs < this.#openUntilMs;
  }
}
