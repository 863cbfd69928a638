import { Limiter } from '../../dsp/limiter.ts';
import { FRAME_MS } from '../../playout/options.ts';
import { Frame } from '../frame.ts';
import { SharedEncoders } from '../send/shared-encoders.ts';

/** What all hear who are not in the mix themselves, at one rate. It is limited and encoded once for them all. */
export class CommonMix {
  readonly frame: Frame;
  readonly limiter: Limiter;
  dueMs: number = Number.NaN;
  isSilent = true;

  constructor(sampleRate: number) {
    this.frame = new Frame(sampleRate);
    this.frame.encoders = new SharedEncoders(sampleRate);
    this.limiter = new Limiter(sampleRate);
  }

  /** No sum means silence. */
  advance(sum: Int32Array | undefined, dueMs: number): void {
    const { frame } = this;
    if (sum) this.limiter.process(sum, frame.pcm);
    else frame.pcm.fill(0);
    this.isSilent = !sum;
    this.dueMs = dueMs;
    frame.index = Math.floor(dueMs / FRAME_MS);
    frame.encoders?.sweep(frame.index);
  }

  close(): void {
    this.frame.encoders?.sweep();
  }
}
