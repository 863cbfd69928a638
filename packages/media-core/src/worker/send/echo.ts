import { chooseSampleRate } from '../../codec/codec.ts';
import { Frame } from '../frame.ts';
import type { Receiver } from '../receive/receiver.ts';
import type { Sender } from './sender.ts';

interface EchoedLeg {
  readonly receiver: Receiver;
  readonly sender: Sender;
}

/** A peer's own voice, where its packets cannot be relayed back to it. */
export class Echo {
  readonly #leg: EchoedLeg;
  #frame: Frame | undefined;

  constructor(leg: EchoedLeg) {
    this.#leg = leg;
  }

  frameAt(dueMs: number): Frame | undefined {
    const { sender, receiver } = this.#leg;
    const sampleRate = sender.codec && chooseSampleRate(sender.codec, 16_000);
    const pcm = sampleRate ? receiver.voice.at(sampleRate, dueMs) : undefined;
    if (!sampleRate || !pcm) return undefined;
    if (this.#frame?.sampleRate !== sampleRate) this.#frame = new Frame(sampleRate);
    this.#frame.pcm.set(pcm);
    return this.#frame;
  }
}
