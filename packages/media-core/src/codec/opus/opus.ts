import { type CodecImpairment, codecImpairment } from '@tipring/rtp-core';
import { MediaError } from '../../error.ts';
import type { Codec, CodecDescription, Decoder } from '../codec.ts';
import { OPUS_SAMPLE_RATES, OpusEncoder } from './encoder.ts';
import { loadNativeEncoder } from './native.ts';
import { encodingFor, localFmtp, type OpusSettings } from './options.ts';
import { carriesFec, countOpusSamples, OPUS_CLOCK_RATE } from './packet.ts';
import { type RawDecoder, WasmOpus } from './wasm.ts';

export interface OpusCodec extends Codec {
  /** Whether the encoder is native. The decoder is always WebAssembly, which alone can read FEC. */
  readonly native: boolean;
}

const IMPAIRMENT = codecImpairment('opus') as CodecImpairment;
/** An estimate: below this bitrate Opus worsens evenly, to G.729's 47 on the wideband scale at 8 kbit/s. */
const AMPLE_BITRATE = 20_000;
const IE_PER_BIT = (47 - IMPAIRMENT.ie) / (AMPLE_BITRATE - 8000);

export function describeOpus(settings: OpusSettings): CodecDescription {
  return {
    name: 'opus',
    clockRate: OPUS_CLOCK_RATE,
    // Always two in SDP, even for mono (RFC 7587 §7).
    channels: 2,
    fmtp: localFmtp(settings),
    sampleRates: OPUS_SAMPLE_RATES,
    impairment: IMPAIRMENT,
  };
}

export async function loadOpus(settings: OpusSettings): Promise<OpusCodec> {
  const wasm = await WasmOpus.load();
  const createNative = loadNativeEncoder();
  return {
    ...describeOpus(settings),
    impairmentFor(remoteFmtp) {
      const shortfall = Math.max(0, AMPLE_BITRATE - encodingFor(settings, remoteFmtp).bitrate);
      return { ...IMPAIRMENT, ie: IMPAIRMENT.ie + shortfall * IE_PER_BIT };
    },
    native: createNative !== undefined,
    durationOf: countOpusSamples,
    createEncoder({ sampleRate, remoteFmtp }) {
      checkRate(sampleRate);
      const raw = createNative?.(sampleRate) ?? wasm.createEncoder(sampleRate);
      return new OpusEncoder(raw, sampleRate, encodingFor(settings, remoteFmtp));
    },
    createDecoder({ sampleRate }) {
      checkRate(sampleRate);
      return createDecoder(wasm.createDecoder(sampleRate), settings.fec);
    },
  };
}

function checkRate(sampleRate: number): void {
  if (OPUS_SAMPLE_RATES.includes(sampleRate)) return;
  throw new MediaError('INVALID_ARGUMENT', `Opus runs at ${OPUS_SAMPLE_RATES.join(', ')} Hz, not ${sampleRate}`);
}

function createDecoder(raw: RawDecoder, fec: boolean): Decoder {
  const recover = (next: Uint8Array, out: Int16Array) =>
    carriesFec(next) && raw.decode(next, out, out.length, true) > 0;
  return {
    decode: (payload, out) => (payload.length === 0 ? 0 : raw.decode(payload, out, out.length, false)),
    conceal: (out) => void out.fill(0, raw.decode(undefined, out, out.length, false)),
    recover: fec ? recover : undefined,
    close: () => raw.close(),
  };
}
