import { viewOf } from './decoder.ts';
import type { OggTrack } from './ogg-track.ts';

/**
 * The packet decoder inside the library's class, whose own Ogg parser can neither seek nor bound its output.
 * It is not public, which is why the manifest pins the library's exact version.
 */
interface PacketDecoder {
  sendSetupHeader(packet: Uint8Array): void;
  initDsp(): void;
  decodePackets(packets: Uint8Array[]): { channelData: Float32Array[]; samplesDecoded: number };
}

const SETUP_HEADER = 5;

export async function openOggVorbis(header: Uint8Array): Promise<OggTrack> {
  if (header.length < 30) throw new Error('its Vorbis header is cut short');
  const sampleRate = viewOf(header).getUint32(12, true);
  const { OggVorbisDecoder } = await import('@wasm-audio-decoders/ogg-vorbis');
  const library = new OggVorbisDecoder();
  await library.ready;
  const decoder = (library as unknown as { _decoder: PacketDecoder })._decoder;
  decoder.sendSetupHeader(header);
  let ready = false;
  let position = 0;
  /** The granule position at `position` zero. A capture of a live stream does not start from zero. */
  let origin: number | undefined;
  /** The last packet passed over. A packet yields audio only by overlapping the one before it. */
  let runUp: Uint8Array | undefined;

  return {
    get positionMs() {
      return (position * 1000) / sampleRate;
    },
    *decode(page, fromMs) {
      if (page.packets.length === 0) return;
      if (origin !== undefined && ((page.granule - origin) * 1000) / sampleRate < fromMs) {
        position = page.granule - origin;
        runUp = page.packets.at(-1);
        return;
      }
      if (runUp) decoder.decodePackets([runUp]);
      runUp = undefined;
      const limit = page.last ? page.granule - (origin ?? 0) : Number.POSITIVE_INFINITY;
      for (const packet of page.packets) {
        if (!ready && packet[0] === SETUP_HEADER) {
          decoder.sendSetupHeader(packet);
          decoder.initDsp();
          ready = true;
        }
        // Headers have the lowest bit set.
        if (packet.length === 0 || (packet[0] ?? 0) & 1) continue;
        if (!ready) throw new Error('its Vorbis setup header is missing or damaged');
        const { channelData, samplesDecoded } = decoder.decodePackets([packet]);
        const count = Math.max(0, Math.min(samplesDecoded, limit - position));
        const startMs = (position * 1000) / sampleRate;
        position += count;
        yield { sampleRate, channels: channelData.map((channel) => channel.subarray(0, count)), startMs };
      }
      if (position > 0) origin ??= page.granule - position;
    },
    close: () => library.free(),
  };
}
