import { OPUS_SAMPLE_RATES } from '../codec/opus/encoder.ts';
import { countOpusSamples, OPUS_CLOCK_RATE } from '../codec/opus/packet.ts';
import { WasmOpus } from '../codec/opus/wasm.ts';
import { toSample } from '../dsp/sample.ts';
import { textAt, viewOf } from './decoder.ts';
import type { OggTrack } from './ogg-track.ts';

/** RFC 7845 §4.6 asks for at least 80 ms of decoding before the target of a seek. */
const RUN_UP_MS = 400;

/** RFC 7845. Decodes straight to the rate wanted, if that is one of Opus's own. */
export async function openOggOpus(header: Uint8Array, wantedRate: number): Promise<OggTrack> {
  if (header.length < 19) throw new Error('its Opus header is cut short');
  const view = viewOf(header);
  const streams = view.getUint8(18) === 0 ? 1 : header[19];
  if (streams !== 1) throw new Error(`it is surround Opus of ${header[9]} channels; save it as mono or stereo`);
  const preSkip = view.getUint16(10, true);
  const gain = 10 ** (view.getInt16(16, true) / (20 * 256));
  const sampleRate = OPUS_SAMPLE_RATES.find((rate) => rate >= wantedRate) ?? OPUS_CLOCK_RATE;
  const decoder = (await WasmOpus.load()).createDecoder(sampleRate);
  const toMs = (ticks: number) => (Math.max(0, ticks - preSkip) * 1000) / OPUS_CLOCK_RATE;
  const toSamples = (ticks: number) => Math.max(0, Math.round((ticks * sampleRate) / OPUS_CLOCK_RATE));
  /** At 48 kHz, counting the samples to skip. */
  let position = 0;
  /** The granule position before the current page. A capture of a live stream does not start from zero. */
  let granule = 0;

  return {
    get positionMs() {
      return toMs(position);
    },
    *decode(page, fromMs) {
      const limit = page.last ? position + Math.max(0, page.granule - granule) : Number.POSITIVE_INFINITY;
      if (page.granule >= 0) granule = page.granule;
      for (const packet of page.packets) {
        const ticks = position === 0 && textAt(packet, 0, 8) === 'OpusTags' ? 0 : countOpusSamples(packet);
        const start = position;
        position = Math.min(limit, position + ticks);
        if (position === start || toMs(position) < fromMs - RUN_UP_MS) continue;
        const pcm = new Int16Array(toSamples(ticks));
        decoder.decode(packet, pcm, pcm.length, false);
        const kept = pcm.subarray(toSamples(preSkip - start), toSamples(position - start));
        const channels = [gain === 1 ? kept : kept.map((sample) => toSample(sample * gain))];
        yield { sampleRate, channels, startMs: toMs(start) };
      }
    },
    close: () => decoder.close(),
  };
}
