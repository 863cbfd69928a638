import { CNAME, type RtcpPacket, type RtcpSession, writeRtcp } from '@tipring/rtp-core';
import type { VideoAgreement } from '../../negotiation/agreement.ts';
import type { Transport } from '../transport/transport.ts';
import { NO_LIMIT } from './bandwidth-estimate.ts';
import type { Layer } from './layer.ts';
import type { VideoReceiver } from './receiver.ts';
import type { VideoSenderState } from './sender.ts';

/** What video shares with its leg's audio. */
export type AudioRtcp = Pick<RtcpSession, 'cname' | 'ntpOffsetMs' | 'roundTripMs'>;

/** Keeps a NACK within a datagram, however the losses are spread. */
const MAX_NACKED = 256;

/** The RTCP that we send about one leg's video. Every packet is a full compound, which any peer takes. */
export class VideoReporter {
  keyFrameRequests = 0;
  readonly #audio: AudioRtcp;
  #agreement!: VideoAgreement;
  #transport: Transport | undefined;
  #hasLimited: boolean;

  constructor(audio: AudioRtcp, mayHaveLimited: boolean) {
    this.#audio = audio;
    this.#hasLimited = mayHaveLimited;
  }

  configure(agreement: VideoAgreement, transport: Transport | undefined): void {
    this.#agreement = agreement;
    this.#transport = transport;
  }

  askForRepairs(layer: Layer, nowMs: number): void {
    const { ssrc, feedback } = this.#agreement;
    const sequences = layer.losses.takeDue(nowMs, this.#audio.roundTripMs);
    const mayAsk = feedback.includes('nack');
    if (layer.losses.takeGivenUp()) layer.needsKeyFrame = true;
    if (sequences.length === 0 || layer.ssrc === undefined) return;
    if (mayAsk) this.#send([{ type: 'nack', ssrc, mediaSsrc: layer.ssrc, sequences: sequences.slice(0, MAX_NACKED) }]);
  }

  /** Many phones heed a PLI without saying so, and there is no other way to ask. */
  askForKeyFrame(layer: Layer, nowMs: number): void {
    if (layer.ssrc === undefined || !layer.takeKeyFrameRequest(nowMs)) return;
    const { ssrc, feedback } = this.#agreement;
    const sequence = ++this.keyFrameRequests & 0xff;
    if (feedback.includes('ccm fir') && !feedback.includes('nack pli'))
      this.#send([{ type: 'fir', ssrc, requests: [{ ssrc: layer.ssrc, sequence }] }]);
    else this.#send([{ type: 'pli', ssrc, mediaSsrc: layer.ssrc }]);
  }

  /** From these a browser works out how much it may send us. */
  reportArrivals({ arrivals, layers }: VideoReceiver): void {
    const mediaSsrc = layers.find(({ ssrc }) => ssrc !== undefined)?.ssrc ?? 0;
    const take = (): RtcpPacket | undefined => arrivals.takeFeedback(this.#agreement.ssrc, mediaSsrc);
    for (let feedback = take(); feedback; feedback = take()) this.#send([feedback]);
  }

  /** A browser sends no more than this, whatever it has worked out. */
  limit(bitsPerSecond: number, layers: readonly Layer[]): void {
    const { ssrc, feedback } = this.#agreement;
    const ssrcs = layers.flatMap((layer) => layer.ssrc ?? []);
    this.#hasLimited ||= Number.isFinite(bitsPerSecond);
    if (!this.#hasLimited || ssrcs.length === 0 || !feedback.includes('goog-remb')) return;
    this.#send([{ type: 'remb', ssrc, bitsPerSecond: Math.round(Math.min(bitsPerSecond, NO_LIMIT)), ssrcs }]);
  }

  /** `timestamp` is that of our stream at `nowMs`, if we are sending one. */
  report(layers: readonly Layer[], sent: VideoSenderState, timestamp: number | undefined, nowMs: number): void {
    const { ssrc } = this.#agreement;
    const blocks = layers.flatMap((layer) => layer.takeReportBlock(nowMs) ?? []);
    const seconds = (this.#audio.ntpOffsetMs + nowMs) / 1000;
    const time = { ntpSeconds: Math.floor(seconds), ntpFraction: Math.floor((seconds % 1) * 2 ** 32) };
    const { packets, octets } = sent;
    if (timestamp === undefined) this.#send([], { type: 'rr', ssrc, blocks });
    else this.#send([], { type: 'sr', ssrc, ...time, timestamp, packets, octets, blocks });
  }

  #send(feedback: readonly RtcpPacket[], report?: RtcpPacket): void {
    const { ssrc } = this.#agreement;
    const name: RtcpPacket = { type: 'sdes', chunks: [{ ssrc, items: [{ type: CNAME, text: this.#audio.cname }] }] };
    this.#transport?.sendRtcp(writeRtcp([report ?? { type: 'rr', ssrc, blocks: [] }, name, ...feedback]));
  }
}
