import { type Codec, type Encoder, MAX_PAYLOAD_BYTES } from '../../codec/codec.ts';

/** An encoder that nobody has used for this many frames is freed. */
const IDLE_FRAMES = 50;
/** Peers whose loss lies within one such step get the same redundancy: that for the step's top. */
const LOSS_STEP_PERCENT = 5;

/** One encoding of a stream of frames, for all the peers that can take the same packets. */
export class SharedEncoder {
  readonly codec: Codec;
  readonly remoteFmtp: string | undefined;
  /** Nothing if the codec does not care. */
  readonly lossPercent: number | undefined;
  /** Of the frame that was last encoded. */
  index: number = Number.NaN;
  readonly #encoder: Encoder;
  readonly #space = new Uint8Array(MAX_PAYLOAD_BYTES);
  #payload = this.#space;

  constructor(codec: Codec, sampleRate: number, remoteFmtp: string | undefined, lossPercent: number) {
    this.codec = codec;
    this.remoteFmtp = remoteFmtp;
    this.#encoder = codec.createEncoder({ sampleRate, remoteFmtp });
    this.#encoder.setLossPercent?.(lossPercent);
    this.lossPercent = this.#encoder.setLossPercent && lossPercent;
  }

  /** The first to ask for a frame has it encoded. */
  payloadOf({ pcm, index }: { readonly pcm: Int16Array; readonly index: number }): Uint8Array {
    if (index !== this.index) {
      this.#payload = this.#space.subarray(0, this.#encoder.encode(pcm, this.#space));
      this.index = index;
    }
    return this.#payload;
  }

  close(): void {
    this.#encoder.close();
  }
}

/** The encoders of one mix that many hear. */
export class SharedEncoders {
  readonly #sampleRate: number;
  readonly #encoders = new Set<SharedEncoder>();

  constructor(sampleRate: number) {
    this.#sampleRate = sampleRate;
  }

  /** The codec must run at the mix's rate. */
  find(codec: Codec, remoteFmtp: string | undefined, lossPercent: number): SharedEncoder {
    const loss = LOSS_STEP_PERCENT * Math.ceil(lossPercent / LOSS_STEP_PERCENT);
    for (const encoder of this.#encoders) {
      const suitsLoss = (encoder.lossPercent ?? loss) === loss;
      if (encoder.codec === codec && encoder.remoteFmtp === remoteFmtp && suitsLoss) return encoder;
    }
    const encoder = new SharedEncoder(codec, this.#sampleRate, remoteFmtp, loss);
    this.#encoders.add(encoder);
    return encoder;
  }

  /** Frees those that are idle at the frame of that index; without one, all. */
  sweep(index: number = Number.POSITIVE_INFINITY): void {
    for (const encoder of this.#encoders) {
      if (index - encoder.index < IDLE_FRAMES) continue;
      this.#encoders.delete(encoder);
      encoder.close();
    }
  }
}
