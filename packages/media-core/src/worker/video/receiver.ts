import {
  ArrivalRecorder,
  ExtensionMap,
  type RtpPacket,
  sequenceDistance,
  startsH264KeyFrame,
  startsVp8KeyFrame,
  unwrapRtx,
} from '@tipring/rtp-core';
import type { VideoAgreement } from '../../negotiation/agreement.ts';
import { receives } from '../../negotiation/agreement.ts';
import type { LayerDescription } from '../../negotiation/video-attributes.ts';
import { VIDEO_CLOCK_RATE, videoCodecKey } from '../../negotiation/video-codecs.ts';
import { Layer, MAX_HISTORY } from './layer.ts';

/** What a payload type means. */
export interface Arrival {
  readonly codecKey: string;
  readonly startsKeyFrame: (packet: RtpPacket) => boolean;
  /** For a retransmission, the payload type of its original. */
  readonly repairs: number | undefined;
}

export interface VideoReceiverListener {
  /** Never a duplicate, and with any RTX taken off. `ahead` is how far it lies past the layer's newest before it. */
  onPacket(packet: RtpPacket, layer: Layer, format: Arrival, ahead: number, arrivalMs: number): void;
}

/** While a source is this lively, packets of another are stragglers of the one before it. */
const STRAGGLER_MS = 200;
/** A longer gap in every layer, as on a shared screen, says nothing of whether one of them is paused. */
const LONGEST_FRAME_MS = 200;

/** Sorts one peer's video packets into layers. */
export class VideoReceiver {
  readonly arrivals: ArrivalRecorder = new ArrivalRecorder();
  layers: readonly Layer[];
  heardMs: number = Number.NEGATIVE_INFINITY;
  readonly #listener: VideoReceiverListener;
  #formats = new Map<number, Arrival>();
  #extensions = new ExtensionMap([]);
  #isWanted = false;
  #activeMs = 0;

  constructor(listener: VideoReceiverListener, layers: readonly Partial<LayerDescription>[] = []) {
    this.#listener = listener;
    this.layers = layers.map((layer) => new Layer(layer));
  }

  configure({ incoming, extensions, layers, direction }: VideoAgreement): void {
    this.#formats = new Map();
    for (const format of incoming.toReversed()) {
      const { name, payloadType, rtxPayloadType } = format;
      const codecKey = videoCodecKey(format);
      const startsKeyFrame = name === 'VP8' ? startsVp8KeyFrame : startsH264KeyFrame;
      this.#formats.set(payloadType, { codecKey, startsKeyFrame, repairs: undefined });
      if (rtxPayloadType === undefined) continue;
      this.#formats.set(rtxPayloadType, { codecKey, startsKeyFrame, repairs: payloadType });
    }
    this.#extensions = new ExtensionMap(extensions);
    this.#isWanted = receives(direction);
    // A sender names a layer only until it is acknowledged, so what we have learnt must outlast a new offer.
    const described: readonly Partial<LayerDescription>[] = layers.length > 0 ? layers : [{}];
    this.layers = described.map(
      (each) => this.layers.find(({ id, ssrc }) => id === each.id && ssrc === (each.ssrc ?? ssrc)) ?? new Layer(each),
    );
  }

  /** False if the packet is not video. */
  receive(packet: RtpPacket, arrivalMs: number): boolean {
    const format = this.#formats.get(packet.payloadType);
    if (!format) return false;
    this.arrivals.record(this.#extensions.transportSequence(packet), arrivalMs);
    if (!this.#isWanted) return true;
    const layer =
      format.repairs === undefined ? this.#layerOf(packet, arrivalMs) : this.#unwrap(packet, format.repairs);
    if (!layer) return true;
    if (format.repairs === undefined) layer.statistics.receive(packet, arrivalMs, VIDEO_CLOCK_RATE);
    if (!layer.losses.receive(packet.sequence, arrivalMs)) return true;
    const ahead = layer.sequence < 0 ? 1 : sequenceDistance(packet.sequence, layer.sequence);
    // Beyond what the loss tracker remembers, a packet that it lets through is a fresh start.
    const isNewest = ahead > 0 || ahead <= -MAX_HISTORY;
    if (isNewest) layer.sequence = packet.sequence;
    if (isNewest && packet.payloadLength > 0) {
      layer.timestamp = packet.timestamp;
      this.#activeMs += Math.min(arrivalMs - this.heardMs, LONGEST_FRAME_MS);
      layer.activeMs = this.#activeMs;
      layer.heardMs = this.heardMs = arrivalMs;
    }
    layer.bytes += packet.payloadLength;
    this.#listener.onPacket(packet, layer, format, ahead, arrivalMs);
    return true;
  }

  layerWith(ssrc: number): Layer | undefined {
    for (const layer of this.layers) if (layer.ssrc === ssrc) return layer;
    return undefined;
  }

  save(): Partial<LayerDescription>[] {
    return this.layers.map(({ id, ssrc, rtxSsrc }) => ({ id, ssrc, rtxSsrc }));
  }

  #layerOf(packet: RtpPacket, arrivalMs: number): Layer | undefined {
    const known = this.layerWith(packet.ssrc);
    // A browser probes for bandwidth with padding under an SSRC that is no layer's.
    if (known || packet.payloadLength === 0) return known;
    const layer = this.#named(this.#extensions.rid(packet));
    if (!layer || arrivalMs - layer.heardMs < STRAGGLER_MS) return undefined;
    layer.restart(packet.ssrc);
    return layer;
  }

  #unwrap(packet: RtpPacket, payloadType: number): Layer | undefined {
    const { ssrc } = packet;
    const layer =
      this.layers.find(({ rtxSsrc }) => rtxSsrc === ssrc) ?? this.#named(this.#extensions.repairedRid(packet));
    if (layer?.ssrc === undefined || !unwrapRtx(packet, payloadType, layer.ssrc)) return undefined;
    layer.rtxSsrc = ssrc;
    return layer;
  }

  #named(rid: string | undefined): Layer | undefined {
    return this.layers.find(({ id }) => id === undefined || id === rid);
  }
}
