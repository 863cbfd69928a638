import {
  ExtensionMap,
  type ExtensionValues,
  RetransmissionCache,
  type RtpPacket,
  sequenceDistance,
  timestampDistance,
  Vp8Rewriter,
  wrapRtx,
} from '@tipring/rtp-core';
import type { Random } from '@tipring/runtime';
import type { VideoAgreement } from '../../negotiation/agreement.ts';
import { sends } from '../../negotiation/agreement.ts';
import { VIDEO_CLOCK_RATE, type VideoFormat, videoCodecKey } from '../../negotiation/video-codecs.ts';
import type { Transport } from '../transport/transport.ts';
import { BandwidthEstimate } from './bandwidth-estimate.ts';
import { MAX_HISTORY } from './layer.ts';

/** The counters of the stream, which go on whatever feeds it. Plain data. */
export interface VideoSenderState {
  /** The highest so far. */
  sequence: number;
  timestamp: number;
  rtxSequence: number;
  packets: number;
  octets: number;
  resent: number;
  /** When the newest picture left; in a saved state, from the moment of saving. */
  sentMs: number;
  vp8?: readonly number[];
}

export const UNITS_PER_MS: number = VIDEO_CLOCK_RATE / 1000;
/** The loss of a frame's last packet shows only with the next frame, which a slow or still picture is late to send. */
const CACHE_MS = 3000;

/** Makes the one video stream that a peer gets from us, out of one source after another. */
export class VideoSender {
  readonly capacity: BandwidthEstimate;
  readonly state: VideoSenderState;
  bitsPerSecond = 0;
  readonly #cache = new RetransmissionCache({ maxAgeMs: CACHE_MS });
  readonly #vp8: Vp8Rewriter;
  readonly #values: ExtensionValues = { mid: undefined, sendTimeMs: 0 };
  #agreement: VideoAgreement | undefined;
  #transport: Transport | undefined;
  #extensions = new ExtensionMap([]);
  #formats = new Map<string, VideoFormat>();
  #sequenceOffset = 0;
  #timestampOffset = 0;
  /** How many of the latest sequence numbers are the present source's. */
  #history = 0;
  #measuredOctets: number;

  constructor(random: Random, nowMs: number, state: VideoSenderState | undefined) {
    const seed = random.bytes(8);
    // In the lower half, so that an SRTP receiver that misses the first packets cannot miss a wrap (RFC 3711 §3.3.1).
    const [sequence, rtxSequence] = [seed.readUInt16BE(0) >> 1, seed.readUInt16BE(2) >> 1];
    const fresh = { sequence, timestamp: seed.readUInt32BE(4), rtxSequence, packets: 0, octets: 0, resent: 0 };
    this.state = { ...fresh, ...state, sentMs: nowMs + (state?.sentMs ?? 0) };
    this.capacity = new BandwidthEstimate(this.state.packets);
    this.#vp8 = new Vp8Rewriter(state?.vp8);
    this.#measuredOctets = this.state.octets;
  }

  configure(agreement: VideoAgreement | undefined, transport: Transport | undefined): void {
    const maySend = agreement !== undefined && sends(agreement.direction);
    this.#agreement = agreement;
    this.#transport = maySend ? transport : undefined;
    this.#extensions = new ExtensionMap(agreement?.extensions ?? []);
    this.#formats = new Map(agreement?.formats.map((format) => [videoCodecKey(format), format]));
    this.#values.mid = agreement?.mid;
    this.capacity.declared = 1000 * (agreement?.maxBitrateKbps ?? Number.POSITIVE_INFINITY);
    if (!maySend) this.#cache.clear();
  }

  /** Whether a packet of this codec would reach the peer. */
  takes(codecKey: string): boolean {
    return this.#transport?.isOpen === true && this.#formats.has(codecKey);
  }

  /** `first` starts a key frame. It gets the next sequence number, and a timestamp by the time that has passed. */
  switchSource(first: RtpPacket, nowMs: number): void {
    const { sequence, timestamp, sentMs } = this.state;
    const pause = Math.max(UNITS_PER_MS, Math.round((nowMs - sentMs) * UNITS_PER_MS));
    this.#sequenceOffset = sequence + 1 - first.sequence;
    this.state.timestamp = (timestamp + pause) >>> 0;
    this.state.sentMs = nowMs;
    this.#timestampOffset = timestampDistance(this.state.timestamp, first.timestamp);
    this.#history = 0;
    this.#vp8.switchSource();
  }

  /** Ours, for one of the present source's. */
  timestampOf(sourceTimestamp: number): number {
    return (sourceTimestamp + this.#timestampOffset) >>> 0;
  }

  /** Rewrites and encrypts the packet where it lies. A gap in the source stays one, for its repair to fill. */
  forward(packet: RtpPacket, codecKey: string, nowMs: number): void {
    const { state } = this;
    const format = this.#formats.get(codecKey);
    const sequence = (packet.sequence + this.#sequenceOffset) & 0xffff;
    const timestamp = this.timestampOf(packet.timestamp);
    const ahead = sequenceDistance(sequence, state.sequence);
    if (!format || !this.#agreement || -ahead >= this.#history) return;
    if (ahead > 0) {
      state.sequence = sequence;
      this.#history = Math.min(this.#history + ahead, MAX_HISTORY);
    }
    if (timestampDistance(timestamp, state.timestamp) > 0) {
      state.timestamp = timestamp;
      state.sentMs = nowMs;
    }
    state.packets++;
    state.octets += packet.payloadLength;
    packet.rewrite(packet.marker, format.payloadType, sequence, timestamp, this.#agreement.ssrc);
    if (format.name === 'VP8') this.#vp8.rewrite(packet);
    this.#writeExtensions(packet, nowMs);
    this.#cache.store(packet, nowMs);
    this.#transport?.sendRtp(packet.buffer, packet.offset, packet.length);
  }

  /** Answers a NACK. What never reached us has been asked for upstream already. */
  resend(sequences: readonly number[], nowMs: number, roundTripMs: number | undefined): void {
    const agreement = this.#agreement;
    for (const sequence of sequences) {
      const packet = this.#cache.fetch(sequence, nowMs, roundTripMs);
      if (!packet || !agreement) continue;
      const format = agreement.formats.find(({ payloadType }) => payloadType === packet.payloadType);
      this.state.resent++;
      if (format?.rtxPayloadType === undefined) {
        this.#transport?.resendRtp(packet.buffer, packet.offset, packet.length);
        continue;
      }
      this.state.rtxSequence = (this.state.rtxSequence + 1) & 0xffff;
      wrapRtx(packet, format.rtxPayloadType, this.state.rtxSequence, agreement.rtxSsrc);
      this.#writeExtensions(packet, nowMs);
      this.#transport?.sendRtp(packet.buffer, packet.offset, packet.length);
    }
  }

  measure(elapsedMs: number): void {
    this.bitsPerSecond = (8000 * (this.state.octets - this.#measuredOctets)) / elapsedMs;
    this.#measuredOctets = this.state.octets;
  }

  save(nowMs: number): VideoSenderState {
    return { ...this.state, sentMs: this.state.sentMs - nowMs, vp8: this.#vp8.save() };
  }

  /** With a send time and no transport-wide number, a browser estimates its own bandwidth and tells us by REMB. */
  #writeExtensions(packet: RtpPacket, nowMs: number): void {
    this.#values.sendTimeMs = nowMs;
    this.#extensions.write(packet, this.#values);
  }
}
