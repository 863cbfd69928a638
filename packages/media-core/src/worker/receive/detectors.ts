import { FaxDetector } from '../../dsp/fax-detector.ts';
import { VoiceActivityDetector, type VoiceActivityOptions } from '../../dsp/voice-activity.ts';
import type { Emit } from '../context.ts';
import { Frame } from '../frame.ts';
import type { DecodedAudio } from './decoded-audio.ts';

export interface DetectorSettings {
  readonly speech?: VoiceActivityOptions | undefined;
  readonly faxTones?: boolean;
}

const RATE = 8000;
const SILENCE = new Frame(RATE).pcm;

/** Listens to one peer for speech and for fax tones, and sends no audio to the main thread. */
export class Detectors {
  readonly #emit: Emit;
  #speech: VoiceActivityDetector | undefined;
  #fax: FaxDetector | undefined;

  constructor(emit: Emit) {
    this.#emit = emit;
  }

  get needsTick(): boolean {
    return this.#speech !== undefined || this.#fax !== undefined;
  }

  change(changes: DetectorSettings): void {
    if ('speech' in changes) this.#speech = changes.speech && new VoiceActivityDetector(RATE, changes.speech);
    // A new detector starts from silence, also when the leg has moved in mid-word.
    if (changes.speech) this.#emit({ type: 'voice', isSpeaking: false });
    if (changes.faxTones) this.#fax ??= new FaxDetector(RATE, (tone) => this.#emit({ type: 'faxTone', tone }));
    else if ('faxTones' in changes) this.#fax = undefined;
  }

  tick(dueMs: number, voice: DecodedAudio): void {
    if (!this.needsTick) return;
    const pcm = voice.at(RATE, dueMs) ?? SILENCE;
    const wasSpeaking = this.#speech?.speaking;
    const isSpeaking = this.#speech?.process(pcm);
    if (isSpeaking !== wasSpeaking) this.#emit({ type: 'voice', isSpeaking: isSpeaking === true });
    this.#fax?.process(pcm);
  }
}
