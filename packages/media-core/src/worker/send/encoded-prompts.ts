import { type Codec, type Encoder, MAX_PAYLOAD_BYTES } from '../../codec/codec.ts';
import type { Frame } from '../frame.ts';

/** About an hour of G.711. */
const MAX_BYTES = 64 * 1024 * 1024;
/** What the engine spends on each payload beside its bytes, and on an encoder. */
const PAYLOAD_OVERHEAD_BYTES = 200;
const ENCODER_BYTES = 64 * 1024;

interface Encoding {
  readonly encoder: Encoder;
  readonly payloads: Uint8Array[];
  bytes: number;
}

/** Prompts as packets, so that one which many calls play is encoded once: by whichever call is furthest into it. */
export class EncodedPrompts {
  /** The one that was started longest ago comes first. */
  readonly #encodings = new Map<string, Encoding>();
  readonly #scratch = new Uint8Array(MAX_PAYLOAD_BYTES);
  #bytes = 0;

  /** Nothing if the caller must encode the frame itself: it needs resampling, or lies beyond what has been encoded. */
  payloadOf({ prompt, index, pcm, sampleRate }: Frame, codec: Codec, remoteFmtp?: string): Uint8Array | undefined {
    const key = `${prompt} ${codec.name} ${remoteFmtp}`;
    let encoding = this.#encodings.get(key);
    if (index === 0 && codec.sampleRates.includes(sampleRate)) {
      if (!encoding) this.#bytes += ENCODER_BYTES;
      encoding ??= { encoder: codec.createEncoder({ sampleRate, remoteFmtp }), payloads: [], bytes: ENCODER_BYTES };
      this.#encodings.delete(key);
      this.#encodings.set(key, encoding);
    }
    if (index !== encoding?.payloads.length) return encoding?.payloads[index];
    const payload = this.#scratch.slice(0, encoding.encoder.encode(pcm, this.#scratch));
    encoding.payloads.push(payload);
    encoding.bytes += payload.length + PAYLOAD_OVERHEAD_BYTES;
    this.#bytes += payload.length + PAYLOAD_OVERHEAD_BYTES;
    if (this.#bytes > MAX_BYTES) this.#shrinkTo(MAX_BYTES);
    return payload;
  }

  close(): void {
    this.#shrinkTo(0);
  }

  #shrinkTo(limit: number): void {
    for (const [key, { encoder, bytes }] of this.#encodings) {
      if (this.#bytes <= limit) return;
      this.#encodings.delete(key);
      this.#bytes -= bytes;
      encoder.close();
    }
  }
}
