import type { Frame } from '../frame.ts';

export type PlayerInput =
  /** With `prompt`, whole frames of that shared prompt, from its frame `index`. */
  | { readonly pcm: Int16Array; readonly prompt?: number; readonly index?: number }
  | { readonly opus: Uint8Array }
  | 'mark'
  | 'end';

export type QueuedInput = Exclude<PlayerInput, { opus: Uint8Array }>;

export interface QueueState {
  readonly pieces: QueuedInput[];
  /** How far into the first piece playback is. */
  offset: number;
}

/** Shorter pieces are joined, or a writer of single samples would make the queue long and slow. */
const SHORT_SAMPLES = 160;

/** Audio that waits to be played, with the marks between. Whoever feeds it keeps it short. */
export class PcmQueue {
  readonly state: QueueState;
  /** Passed since the owner last looked. */
  marks = 0;
  hasEnded = false;

  constructor(state: QueueState = { pieces: [], offset: 0 }) {
    this.state = state;
  }

  add(piece: QueuedInput): void {
    const { pieces } = this.state;
    const last = pieces.at(-1);
    if (!isShort(last) || !isShort(piece)) {
      pieces.push(piece);
      return;
    }
    const pcm = new Int16Array(last.pcm.length + piece.pcm.length);
    pcm.set(last.pcm);
    pcm.set(piece.pcm, last.pcm.length);
    pieces[pieces.length - 1] = { pcm };
  }

  /** Fills as much of the frame as it can, and returns how many samples that was. */
  read(frame: Frame): number {
    const { state } = this;
    const { length } = frame.pcm;
    let filled = 0;
    frame.prompt = 0;
    for (let piece = this.passMarks(); piece && filled < length; piece = this.passMarks()) {
      const count = Math.min(length - filled, piece.pcm.length - state.offset);
      if (count === length && piece.prompt) {
        frame.prompt = piece.prompt;
        frame.index = (piece.index ?? 0) + state.offset / length;
      }
      frame.pcm.set(piece.pcm.subarray(state.offset, state.offset + count), filled);
      filled += count;
      state.offset += count;
      if (state.offset < piece.pcm.length) break;
      state.pieces.shift();
      state.offset = 0;
    }
    return filled;
  }

  /** Takes the marks that no audio is ahead of, and returns the audio after them. */
  passMarks(): Extract<QueuedInput, object> | undefined {
    const { pieces } = this.state;
    while (typeof pieces[0] === 'string') {
      if (pieces.shift() === 'mark') this.marks++;
      else this.hasEnded = true;
    }
    return pieces[0];
  }

  /** Returns how many samples were thrown away. */
  clear(): number {
    const { state } = this;
    const queued = state.pieces
      .splice(0)
      .reduce((sum, piece) => sum + (typeof piece === 'string' ? 0 : piece.pcm.length), 0);
    const samples = queued - state.offset;
    state.offset = 0;
    return samples;
  }
}

function isShort(piece: QueuedInput | undefined): piece is Extract<QueuedInput, object> {
  return typeof piece === 'object' && piece.pcm.length < SHORT_SAMPLES;
}
