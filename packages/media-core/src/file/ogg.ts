import { type AudioBlock, type AudioFileDecoder, type ByteInput, type DecodeContext, textAt } from './decoder.ts';
import { openOggOpus } from './ogg-opus.ts';
import { readOggPages } from './ogg-pages.ts';
import type { OggTrack } from './ogg-track.ts';
import { openOggVorbis } from './ogg-vorbis.ts';

const OTHER_CODECS = /FLAC|Speex|theora/;

export const OGG: AudioFileDecoder = {
  name: 'Ogg (Opus or Vorbis)',
  matches: (head) => textAt(head, 0, 4) === 'OggS',

  async *decode(input: ByteInput, context: DecodeContext): AsyncGenerator<AudioBlock> {
    let track: OggTrack | undefined;
    let serial = 0;
    let begun = false;
    let trackStartMs = 0;
    let other: string | undefined;
    try {
      for await (const page of readOggPages(input)) {
        // Streams that play together all open before any goes on; one that opens later is the next in a chain.
        if (page.first && (!track || begun)) {
          const header = page.packets[0] ?? new Uint8Array(0);
          const next = await openTrack(header, context.sampleRate);
          other ??= OTHER_CODECS.exec(textAt(header, 0, 8))?.[0];
          if (!next) continue;
          trackStartMs += track?.positionMs ?? 0;
          track?.close();
          [track, serial, begun] = [next, page.serial, false];
        } else if (track && !page.first && page.serial === serial) {
          begun = true;
          for await (const block of track.decode(page, context.fromMs - trackStartMs)) {
            yield { ...block, startMs: trackStartMs + (block.startMs ?? 0) };
          }
        } else if (!track) break;
      }
    } finally {
      track?.close();
    }
    if (!track && other) throw new Error(`it is Ogg ${other}; of Ogg files, Opus and Vorbis play`);
    if (!begun) throw new Error('it is an Ogg file that is damaged, or has no Opus or Vorbis audio');
  },
};

async function openTrack(header: Uint8Array, sampleRate: number): Promise<OggTrack | undefined> {
  if (textAt(header, 0, 8) === 'OpusHead') return openOggOpus(header, sampleRate);
  if (header[0] === 1 && textAt(header, 1, 6) === 'vorbis') return openOggVorbis(header);
  return undefined;
}
