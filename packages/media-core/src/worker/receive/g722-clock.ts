import type { RtpPacket, SteadyRun } from '@tipring/rtp-core';

/**
 * Some senders count G.722's 16,000 samples a second, where its RTP clock has 8,000 (RFC 3551 §4.5.2). Passed on, that
 * would be a gap after every packet, so their timestamps are halved on arrival.
 */
export class G722Clock {
  #sequence = -1;
  #timestamp = 0;
  #payloadLength = 0;
  /** What `#timestamp` was mended to. */
  #mended = 0;
  #isDoubled = false;

  get isDoubled(): boolean {
    return this.#isDoubled;
  }

  /** Changes the packet's `timestamp` field, and not its bytes. */
  mend(packet: RtpPacket, isAudio: boolean): void {
    const { sequence, timestamp, payloadLength, marker } = packet;
    const step = (timestamp - this.#timestamp) | 0;
    if (isAudio && !marker && sequence === ((this.#sequence + 1) & 0xffff)) {
      // One byte of G.722 is one tick.
      if (step === 2 * this.#payloadLength) this.#isDoubled = true;
      else if (step === this.#payloadLength) this.#isDoubled = false;
    }
    packet.timestamp = (this.#mended + (this.#isDoubled ? step >> 1 : step)) >>> 0;
    if (!isAudio) return;
    this.#sequence = sequence;
    this.#timestamp = timestamp;
    this.#payloadLength = payloadLength;
    this.#mended = packet.timestamp;
  }

  addRun({ packets, step }: SteadyRun): void {
    this.#sequence = (this.#sequence + packets) & 0xffff;
    this.#timestamp = (this.#timestamp + packets * step) >>> 0;
    this.#mended = (this.#mended + packets * step) >>> 0;
  }
}
