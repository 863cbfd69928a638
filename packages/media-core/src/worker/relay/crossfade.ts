import type { RtpPacket } from '@tipring/rtp-core';
import { type Codec, type Decoder, MAX_PACKET_MS } from '../../codec/codec.ts';
import { Frame } from '../frame.ts';
import type { Receiver } from '../receive/receiver.ts';
import type { Sender } from '../send/sender.ts';

/** The leg whose audio the listener goes on hearing. */
interface CrossfadeSource {
  readonly receiver: Receiver;
  crossfade: { hear(packet: RtpPacket): void } | undefined;
}

const HISTORY_FRAMES = 3;
/** Long enough for a decoder to settle; and the longest wait for a jitter buffer to start. */
const LEAST_TICKS = 5;
const MOST_TICKS = 15;

const decoded = new Int16Array(48 * MAX_PACKET_MS);

/**
 * Changes one listener between relay and mix without a click or a gap. A mix runs a jitter buffer's delay behind the
 * packets, so the two are never at the same point of the speech: for a moment both run, and one frame fades across.
 */
export class Crossfade<Source extends CrossfadeSource> {
  readonly source: Source;
  readonly isToRelay: boolean;
  readonly #decoder: Decoder;
  readonly #frame: Frame;
  /** The end of the source's newest packets, with no jitter buffer: what a relay has delivered. */
  readonly #history: Int16Array;
  #hasHeard = false;
  #ticks = 0;

  constructor(source: Source, codec: Codec, sampleRate: number, isToRelay: boolean, nowMs: number) {
    this.source = source;
    this.isToRelay = isToRelay;
    this.#decoder = codec.createDecoder({ sampleRate });
    this.#frame = new Frame(sampleRate);
    this.#history = new Int16Array(HISTORY_FRAMES * this.#frame.pcm.length);
    source.crossfade = this;
    if (!isToRelay) source.receiver.voice.prepare(sampleRate, nowMs);
  }

  hear(packet: RtpPacket): void {
    const history = this.#history;
    const total = this.#decoder.decode(packet.payload(), decoded);
    const count = Math.min(total, history.length);
    history.copyWithin(0, count);
    history.set(decoded.subarray(total - count, total), history.length - count);
    this.#hasHeard = true;
  }

  /** Returns whether this tick is the one to change at. */
  tick(dueMs: number): boolean {
    const isMixReady = this.isToRelay || this.source.receiver.voice.at(this.#frame.sampleRate, dueMs) !== undefined;
    return ++this.#ticks >= (isMixReady ? LEAST_TICKS : MOST_TICKS);
  }

  /** Makes `mix` the frame that joins the two. */
  splice(mix: Int16Array, sender: Sender): void {
    if (!this.#hasHeard) return;
    const { pcm } = this.#frame;
    if (this.isToRelay) {
      fadeAcross(mix, this.#history.subarray(-pcm.length), mix);
      return;
    }
    for (let at = 0; at < this.#history.length; at += pcm.length) {
      pcm.set(this.#history.subarray(at, at + pcm.length));
      sender.prime(this.#frame);
    }
    this.#decoder.conceal(pcm);
    fadeAcross(pcm, mix, mix);
  }

  close(): void {
    if (this.source.crossfade === this) this.source.crossfade = undefined;
    this.#decoder.close();
  }
}

/** Over the frame's first half. */
function fadeAcross(from: Int16Array, to: Int16Array, out: Int16Array): void {
  for (let i = 0; i < out.length; i++) {
    const share = Math.min(1, (2 * i) / out.length);
    out[i] = (from[i] as number) * (1 - share) + (to[i] as number) * share;
  }
}
