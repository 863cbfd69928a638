import { type Encoder, MAX_PAYLOAD_BYTES } from '../../codec/codec.ts';
import type { CodecRegistry } from '../../codec/registry.ts';
import { Limiter } from '../../dsp/limiter.ts';
import { VoiceActivityDetector, type VoiceActivityOptions } from '../../dsp/voice-activity.ts';
import type { Emit } from '../context.ts';
import { Frame, frameLength, RateConverter } from '../frame.ts';
import type { DecodedAudio } from '../receive/decoded-audio.ts';

export interface AudioTapSpec {
  readonly sampleRate: number;
  /** `stereo` has the peer on the left, and what it hears on the right. */
  readonly layout: 'inbound' | 'mixed' | 'stereo';
  readonly framesPerChunk: number;
  /** One Opus packet for each frame, in place of PCM. */
  readonly isOpus?: boolean;
  /** Leaves out the ticks at which the peer says nothing. */
  readonly skipSilence?: boolean;
  readonly voiceActivity?: VoiceActivityOptions;
}

const opusScratch = new Uint8Array(MAX_PAYLOAD_BYTES);

/** Sends a leg's audio to the main thread: a frame for every tick, silence included, so it keeps to the clock. */
export class AudioTap {
  readonly spec: AudioTapSpec;
  isPaused = false;
  readonly #emit: Emit;
  readonly #silence: Int16Array;
  readonly #chunk: Int16Array;
  readonly #sum: Int32Array;
  readonly #converter = new RateConverter();
  readonly #limiter: Limiter;
  readonly #detector: VoiceActivityDetector | undefined;
  readonly #opus: Encoder | undefined;
  #filled = 0;
  #isSpeaking = false;

  constructor(spec: AudioTapSpec, codecs: CodecRegistry, emit: Emit) {
    const { sampleRate, layout, framesPerChunk, isOpus, voiceActivity } = spec;
    const length = frameLength(sampleRate);
    this.spec = spec;
    this.#emit = emit;
    this.#silence = new Int16Array(length);
    this.#sum = new Int32Array(length);
    this.#chunk = new Int16Array(length * framesPerChunk * (layout === 'stereo' ? 2 : 1));
    this.#limiter = new Limiter(sampleRate);
    this.#detector = voiceActivity && new VoiceActivityDetector(sampleRate, voiceActivity);
    this.#opus = isOpus ? codecs.find('opus')?.createEncoder({ sampleRate }) : undefined;
  }

  /** `outbound` is the frame that we made for the peer, or the voice that is relayed to it. */
  tick(dueMs: number, inbound: DecodedAudio, outbound: Frame | DecodedAudio | undefined): void {
    if (this.isPaused) return;
    const { sampleRate, layout } = this.spec;
    const said = inbound.at(sampleRate, dueMs) ?? this.#silence;
    if (this.#detector && this.#detector.process(said) !== this.#isSpeaking) {
      this.#isSpeaking = !this.#isSpeaking;
      this.#emit({ type: 'voice', isSpeaking: this.#isSpeaking });
    }
    if (this.spec.skipSilence && said === this.#silence) return;
    if (this.#opus) {
      this.#sendOpus(this.#opus, said);
      return;
    }
    const out = this.#chunk.subarray(this.#filled, this.#filled + said.length * (layout === 'stereo' ? 2 : 1));
    if (layout === 'inbound') out.set(said);
    else this.#combine(said, this.#samplesOf(outbound, dueMs) ?? this.#silence, out);
    this.#filled += out.length;
    if (this.#filled === this.#chunk.length) this.flush();
  }

  flush(): void {
    if (this.#filled > 0)
      this.#emit({ type: 'data', bytes: new Uint8Array(this.#chunk.slice(0, this.#filled).buffer) });
    this.#filled = 0;
  }

  close(): void {
    this.flush();
    this.#opus?.close();
  }

  #samplesOf(source: Frame | DecodedAudio | undefined, dueMs: number): Int16Array | undefined {
    const { sampleRate } = this.spec;
    return source instanceof Frame ? this.#converter.convert(source, sampleRate) : source?.at(sampleRate, dueMs);
  }

  #combine(said: Int16Array, heard: Int16Array, out: Int16Array): void {
    if (this.spec.layout === 'mixed') {
      for (let i = 0; i < said.length; i++) this.#sum[i] = (said[i] as number) + (heard[i] as number);
      this.#limiter.process(this.#sum, out);
      return;
    }
    for (let i = 0; i < said.length; i++) {
      out[2 * i] = said[i] as number;
      out[2 * i + 1] = heard[i] as number;
    }
  }

  #sendOpus(encoder: Encoder, pcm: Int16Array): void {
    const length = encoder.encode(pcm, opusScratch);
    if (length > 0) this.#emit({ type: 'data', bytes: opusScratch.slice(0, length) });
  }
}
