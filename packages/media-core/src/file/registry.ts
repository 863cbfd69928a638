import { importUserModule } from '../codec/user-module.ts';
import type { AudioFileDecoder } from './decoder.ts';
import { FLAC } from './flac.ts';
import { identifyForeign } from './foreign.ts';
import { BufferedInput } from './input.ts';
import { MP3 } from './mp3.ts';
import { OGG } from './ogg.ts';
import { AudioFileReader, unreadable } from './reader.ts';
import { type AudioSource, type ByteSource, openSource } from './source.ts';
import { WAV } from './wav.ts';

const HEAD_BYTES = 4096;
/** MP3 has no signature, and so comes last. */
const BUILT_IN = [WAV, OGG, FLAC, MP3];

export interface OpenOptions {
  readonly sampleRate: number;
  readonly signal?: AbortSignal;
  /** What errors call it. */
  readonly label?: string | undefined;
}

/** The file formats that one thread can play. A file's content picks its decoder; its name plays no part. */
export class AudioFileRegistry {
  private readonly decoders: readonly AudioFileDecoder[];

  /** Takes URLs or paths of modules whose default export is an `AudioFileDecoder`. They are asked before ours. */
  static async load(customDecoders: readonly (string | URL)[] = []): Promise<AudioFileRegistry> {
    const decoders: AudioFileDecoder[] = [];
    for (const location of customDecoders) {
      const { exported, demand } = await importUserModule(location, 'decoder');
      demand(typeof exported.name === 'string' && exported.name !== '', 'name must be the name of the format');
      for (const method of ['matches', 'decode']) {
        demand(typeof exported[method] === 'function', `${method} must be a function`);
      }
      decoders.push(exported as unknown as AudioFileDecoder);
    }
    return new AudioFileRegistry([...decoders, ...BUILT_IN]);
  }

  private constructor(decoders: readonly AudioFileDecoder[]) {
    this.decoders = decoders;
  }

  /** Throws `FILE_UNREADABLE`, with the reason. The signal gives up on a stream that has yet to send its first audio. */
  async open(from: AudioSource, options: OpenOptions): Promise<AudioFileReader> {
    const { sampleRate, signal } = options;
    const named = typeof from === 'string' || from instanceof URL;
    const label = options.label ?? (named ? String(from) : from instanceof Uint8Array ? 'the buffer' : 'the stream');
    let source: ByteSource | undefined;
    const close = () => source?.close().catch(() => {});
    signal?.addEventListener('abort', close);
    try {
      source = await openSource(from);
      signal?.throwIfAborted();
      const input = new BufferedInput(source);
      await input.skipTags();
      const decoder = this.choose(await input.peek(HEAD_BYTES), input.position > 0);
      return await AudioFileReader.open({ label, source, input, decoder }, sampleRate);
    } catch (error) {
      await close();
      throw unreadable(label, signal?.aborted ? signal.reason : error);
    } finally {
      signal?.removeEventListener('abort', close);
    }
  }

  private choose(head: Uint8Array, tagged: boolean): AudioFileDecoder {
    if (head.length === 0) throw new Error(tagged ? 'it has a tag and no audio' : 'it is empty');
    const decoder = this.decoders.find((candidate) => matches(candidate, head));
    if (decoder) return decoder;
    const foreign = identifyForeign(head);
    // Padding of any length may lie between a tag and the first MP3 frame.
    if (tagged && !foreign) return MP3;
    const known = this.decoders.map(({ name }) => name).join(', ');
    throw new Error(`${foreign ? `it is ${foreign}` : 'its content is of no known format'}; the formats are ${known}`);
  }
}

/** An async `matches` gives a promise, which taken for true would claim every file. */
function matches(decoder: AudioFileDecoder, head: Uint8Array): boolean {
  const verdict: unknown = decoder.matches(head);
  if (typeof verdict === 'boolean') return verdict;
  const given = verdict instanceof Promise ? 'a promise' : typeof verdict;
  throw new Error(`in the decoder of ${decoder.name}, matches must return true or false, not ${given}`);
}
