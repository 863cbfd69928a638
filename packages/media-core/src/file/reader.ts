import { setImmediate as nextTurn } from 'node:timers/promises';
import { MediaError } from '../error.ts';
import { convert } from './conversion.ts';
import type { AudioFileDecoder, DecodeContext } from './decoder.ts';
import { BufferedInput } from './input.ts';
import type { ByteSource } from './source.ts';

/** Decoding keeps the thread for no more than this many blocks before calls get their turn. */
const BLOCKS_PER_TURN = 4;

export function unreadable(label: string, cause: unknown): MediaError {
  const reason = cause instanceof Error ? cause.message : String(cause);
  return new MediaError('FILE_UNREADABLE', `Cannot play ${label}: ${reason}`, { cause });
}

export interface OpenedFile {
  /** What errors call it. */
  readonly label: string;
  readonly source: ByteSource;
  /** At the first byte after any tags. */
  readonly input: BufferedInput;
  readonly decoder: AudioFileDecoder;
}

/** An open audio file, decoded a little at a time. Calls take effect in order. Its owner must close it. */
export class AudioFileReader {
  /** The name of its decoder. */
  readonly format: string;
  readonly sampleRate: number;
  /** A stream is not: it can only seek forwards. */
  readonly seekable: boolean;
  private readonly file: OpenedFile;
  private readonly firstByte: number;
  private context: DecodeContext;
  private chunks: AsyncGenerator<Int16Array, void>;
  /** Decoded, and not yet read. */
  private held: Int16Array | undefined;
  /** In samples. */
  private position = 0;
  private blockCount = 0;
  private pending: Promise<unknown> = Promise.resolve();
  private closed = false;

  /** Decodes the first chunk too, so that a file that cannot be played fails here. */
  static async open(file: OpenedFile, sampleRate: number): Promise<AudioFileReader> {
    const reader = new AudioFileReader(file, sampleRate);
    reader.held = await reader.next();
    return reader;
  }

  private constructor(file: OpenedFile, sampleRate: number) {
    this.file = file;
    this.firstByte = file.input.position;
    this.format = file.decoder.name;
    this.sampleRate = sampleRate;
    this.seekable = file.source.size !== undefined;
    this.context = { fromMs: 0, sampleRate };
    this.chunks = convert(file.decoder.decode(file.input, this.context), sampleRate, 0);
  }

  /** Known if the file's header gives it. */
  get durationMs(): number | undefined {
    return Number.isFinite(this.context.durationMs) ? this.context.durationMs : undefined;
  }

  /** The next chunk of mono audio, of about 100 ms at most and the caller's to keep; nothing at the end. */
  read(): Promise<Int16Array | undefined> {
    return this.inTurn(async () => {
      const chunk = await this.next();
      this.position += chunk?.length ?? 0;
      return chunk;
    });
  }

  /** A position past the end is the end. */
  async seek(positionMs: number): Promise<void> {
    if (!(Number.isFinite(positionMs) && positionMs >= 0)) {
      throw new MediaError('INVALID_ARGUMENT', `A position is zero or more milliseconds, not ${positionMs}`);
    }
    const target = Math.round((positionMs * this.sampleRate) / 1000);
    const sought = await this.inTurn(() => (this.seekable ? this.restart(positionMs, target) : this.skipTo(target)));
    if (!sought) throw new MediaError('INVALID_STATE', 'A stream cannot seek backwards; play a path or a buffer');
  }

  /** Never rejects. A read that is waiting ends with nothing. */
  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    await this.file.source.close().catch(() => {});
    await this.inTurn(() => this.chunks.return()).catch(() => {});
  }

  private async next(): Promise<Int16Array | undefined> {
    let chunk = this.held;
    this.held = undefined;
    while (!chunk?.length && !this.closed) {
      if (++this.blockCount % BLOCKS_PER_TURN === 0) await nextTurn();
      const step = await this.chunks.next().catch((error: unknown) => {
        if (!this.closed) throw error;
      });
      if (!step || step.done) return undefined;
      chunk = step.value;
    }
    return this.closed ? undefined : chunk;
  }

  private async restart(fromMs: number, target: number): Promise<boolean> {
    if (this.closed || target === this.position) return true;
    await this.chunks.return();
    const input = new BufferedInput(this.file.source);
    await input.skip(this.firstByte);
    this.context = { ...this.context, fromMs };
    this.chunks = convert(this.file.decoder.decode(input, this.context), this.sampleRate, fromMs);
    this.held = undefined;
    this.position = target;
    return true;
  }

  private async skipTo(target: number): Promise<boolean> {
    if (target < this.position) return false;
    while (this.position < target) {
      const chunk = await this.next();
      if (!chunk) break;
      const skipped = Math.min(chunk.length, target - this.position);
      this.held = chunk.slice(skipped);
      this.position += skipped;
    }
    return true;
  }

  private inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.pending.then(step).catch((error: unknown) => {
      throw unreadable(this.file.label, error);
    });
    this.pending = result.catch(() => {});
    return result;
  }
}
