import { meanPower, powerToDb } from '../../dsp/sample.ts';
import { Frame } from '../frame.ts';

/** Two encoders that are given the same audio agree after about this long. */
const SETTLING_FRAMES = 4;
/** They never agree exactly, so a mix's packets are taken up in a pause, if one comes within this long. */
const MAX_FRAMES_TO_PAUSE = 50;
const QUIET_DB = -50;
const FILTER_TAPS = 24;

/** Noise that raises an encoder's step size, and ends in enough silence to leave its mirror filter empty. */
const LOUD = new Frame(16_000);
for (let i = 0; i < LOUD.pcm.length - FILTER_TAPS; i++) LOUD.pcm[i] = 12_000 * Math.sin(i * i);

/**
 * G.722 codes each sample against a step size that both ends track. A decoder that is cut off in loud audio, and given
 * another encoder's packets, takes them at the old step size: a crack at full scale. Opus predicts each frame from the
 * last, and clicks. So where a leg goes to or from shared packets, or comes from relayed ones, its own encoder carries
 * it across.
 */
export class EncoderSwitch {
  /** The latest frames that went as shared packets, oldest first. The leg's encoder has not seen the last `#missed`. */
  readonly #recent: Frame[] = [];
  #missed = 0;
  #isDecoderUnknown = false;
  /** Who made the last frame's shared packet: a prompt's number or a mix's encoder, or 0. */
  #source: number | object = 0;
  #nextIndex = 0;
  #wasLoud = false;
  #ownFramesLeft = 0;
  #framesLeftToPause = 0;

  /** The peer's decoder has had relayed audio. An encoder whose steps are too large is heard too softly, and no worse. */
  assumeLoud(): void {
    this.#isDecoderUnknown = this.#wasLoud = true;
    this.#source = 0;
  }

  /** Is given every frame that is sent. Returns whether its shared packet, if it has one, may be used. */
  mayShare(frame: Frame, source: number | object, hasShared: boolean): boolean {
    const follows = source === this.#source && frame.index === this.#nextIndex;
    if (!follows) {
      this.#ownFramesLeft = this.#wasLoud ? SETTLING_FRAMES : 0;
      this.#framesLeftToPause = frame.encoders ? MAX_FRAMES_TO_PAUSE : 0;
    }
    if (!this.#wasLoud) this.#framesLeftToPause = 0;
    this.#source = hasShared ? source : 0;
    this.#nextIndex = frame.index + 1;
    this.#wasLoud = powerToDb(meanPower(frame.pcm)) > QUIET_DB;
    if (!hasShared || this.#ownFramesLeft-- > 0 || this.#framesLeftToPause-- > 0) return false;
    const oldest = this.#recent.length === SETTLING_FRAMES ? this.#recent.shift() : undefined;
    const copy = oldest?.sampleRate === frame.sampleRate ? oldest : new Frame(frame.sampleRate);
    copy.pcm.set(frame.pcm);
    this.#recent.push(copy);
    this.#missed++;
    return true;
  }

  /** What the leg's encoder must be shown before its next frame. */
  takeMissed(): readonly Frame[] {
    const missed = this.#missed > 0 ? this.#recent.slice(-this.#missed) : [];
    const frames = this.#isDecoderUnknown ? [LOUD] : missed;
    this.#missed = 0;
    this.#isDecoderUnknown = false;
    return frames;
  }
}
