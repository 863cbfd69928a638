import type { AudioBlock } from './decoder.ts';
import type { OggPage } from './ogg-pages.ts';

/** One logical stream of an Ogg file. */
export interface OggTrack {
  /** Takes each page after the first. A block's `startMs`, like `fromMs`, counts from the start of this track. */
  decode(page: OggPage, fromMs: number): AsyncIterable<AudioBlock> | Iterable<AudioBlock>;
  /** How far the pages so far reach. */
  readonly positionMs: number;
  close(): void;
}
