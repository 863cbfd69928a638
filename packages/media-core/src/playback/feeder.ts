import type { AudioSource } from '../file/source.ts';
import type { PlayerCommand } from '../worker/send/players.ts';
import type { Cursor } from './cursor.ts';
import type { FetchOptions } from './download/options.ts';
import type { PromptLibrary } from './prompt-library.ts';

/** The worker reports each second, so a playback outlasts a main thread that is blocked for four. */
const READ_AHEAD_MS = 5000;

export function isStream(source: unknown): source is AsyncIterable<Uint8Array> {
  return typeof source === 'object' && source !== null && Symbol.asyncIterator in source;
}

export interface FeedOptions {
  readonly source: AudioSource;
  readonly sampleRate: number;
  readonly times: number;
  readonly loopFromMs: number;
  readonly fetch: FetchOptions | undefined;
  readonly onOpen: () => void;
  readonly send: (command: PlayerCommand) => void;
}

/** Keeps a worker's player a few seconds ahead with the audio of a file, a buffer or a stream. */
export class Feeder {
  readonly #library: PromptLibrary;
  readonly #options: FeedOptions;
  readonly #abort = new AbortController();
  #cursor: Cursor | undefined;
  #sentMs = 0;
  #takenMs = 0;
  #seekToMs: number | undefined;
  #wake: (() => void) | undefined;

  constructor(library: PromptLibrary, options: FeedOptions) {
    this.#library = library;
    this.#options = options;
  }

  /** Resolves once it is closed. Rejects if the audio is unreadable, when all before the fault has been fed. */
  async run(): Promise<void> {
    const { source, sampleRate, fetch, onOpen } = this.#options;
    const { signal } = this.#abort;
    try {
      this.#cursor = await this.#inNoTime(this.#library.open(source, sampleRate, signal, fetch));
      onOpen();
      await this.#feed(this.#cursor);
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      await this.#cursor?.close();
    }
  }

  onProgress(takenMs: number): void {
    this.#takenMs = takenMs;
    this.#wake?.();
  }

  /** The player's queue is being cleared. */
  seek(positionMs: number): void {
    this.#seekToMs = positionMs;
    this.#wake?.();
  }

  close(): void {
    this.#abort.abort();
    this.#wake?.();
    // This ends a wait for a stream that has stalled.
    if (isStream(this.#options.source)) void this.#cursor?.close();
  }

  async #feed(cursor: Cursor): Promise<void> {
    const { sampleRate, times, loopFromMs, send } = this.#options;
    let passes = 0;
    let isAtStart = true;
    let isDone = false;
    while (!this.#abort.signal.aborted) {
      const seekToMs = this.#seekToMs;
      if (seekToMs !== undefined) {
        this.#seekToMs = undefined;
        await this.#inNoTime(cursor.seek(seekToMs));
        isAtStart = isDone = false;
      } else if (isDone || this.#sentMs - this.#takenMs >= READ_AHEAD_MS) {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      } else {
        const piece = await this.#inNoTime(cursor.read());
        if (this.#seekToMs !== undefined) continue;
        this.#sentMs += (1000 * (piece?.pcm.length ?? 0)) / sampleRate;
        // A file with no audio in it is not looped.
        isDone = !piece && (isAtStart || ++passes >= times);
        isAtStart = !piece;
        if (piece || isDone) send({ type: 'feed', piece: piece ?? 'end' });
        else await this.#inNoTime(cursor.seek(loopFromMs));
      }
    }
  }

  #inNoTime<T>(work: Promise<T>): Promise<T> {
    return isStream(this.#options.source) ? work : this.#library.inNoTime(work);
  }
}
