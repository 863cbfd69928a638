import type { Random } from '@tipring/runtime';
import type { Sdp, SdpMedia } from '@tipring/sip-core';
import type { VideoAgreement } from './agreement.ts';
import { type Agreement, directionOf, sends } from './agreement.ts';
import { addressFault, isSecureProtocol, type NegotiationTerms } from './inspect.ts';
import type { LocalDescription, LocalVideo } from './offer-answer.ts';
import { destinationsOf, trackIdOf } from './remote.ts';
import { type KeyLine, keyLineLike, keysOf, usableKeyLines } from './sdes.ts';
import {
  attributesToOffer,
  readVideoAttributes,
  type VideoAttributes,
  writeVideoAttributes,
} from './video-attributes.ts';
import {
  distinctVideoCodecs,
  facing,
  findVideoCodec,
  readVideoFormats,
  toSdpCodecs,
  USUAL_VIDEO_CODECS,
  type VideoFormat,
  videoFormatsToOffer,
} from './video-codecs.ts';
import type { VideoOptions } from './video-options.ts';
import { directionFacing, inOrderOfUse, isLiveVideo } from './video-sections.ts';
import { bundleOf } from './webrtc.ts';

export interface SettledVideo {
  readonly local: LocalVideo;
  readonly agreement: VideoAgreement;
}

/** What a video section takes from the rest of our description. */
type AudioDescription = Omit<LocalDescription, 'wantsMetrics' | 'video'>;

export interface VideoStep {
  readonly options: VideoOptions;
  readonly hold: boolean;
  readonly rekey: boolean;
  readonly before: LocalVideo | undefined;
}

export interface VideoNegotiatorState {
  readonly port: number | undefined;
  readonly ssrcs: readonly [video: number, rtx: number];
  readonly lastMid: number;
  readonly latest: LocalVideo | undefined;
}

/** One session's video section. Video that will not do is declined, and never fails the audio. */
export class VideoNegotiator {
  /** For video that is not bundled, once the session has ports for it. */
  port: number | undefined;
  readonly #terms: NegotiationTerms;
  readonly #random: Random;
  readonly #cname: string;
  #ssrc = 0;
  #rtxSsrc = 0;
  #lastMid: number;
  /** The latest that was agreed, even if it has been removed: its numbers keep their meaning. */
  #latest: LocalVideo | undefined;

  constructor(terms: NegotiationTerms, random: Random, cname: string, state?: VideoNegotiatorState) {
    this.#terms = terms;
    this.#random = random;
    this.#cname = cname;
    this.port = state?.port;
    this.#lastMid = state?.lastMid ?? 0;
    this.#latest = state?.latest;
    if (state) [this.#ssrc, this.#rtxSsrc] = state.ssrcs;
    else this.renameStreams();
  }

  save(): VideoNegotiatorState {
    return { port: this.port, ssrcs: [this.#ssrc, this.#rtxSsrc], lastMid: this.#lastMid, latest: this.#latest };
  }

  /** From the next description on, what we send has other SSRCs. */
  renameStreams(): void {
    const seed = this.#random.bytes(8);
    this.#ssrc = seed.readUInt32BE(0);
    this.#rtxSsrc = seed.readUInt32BE(4);
  }

  offer(ours: AudioDescription, { options, hold, rekey, before }: VideoStep): LocalVideo | undefined {
    const isBundled = ours.webrtc !== undefined;
    if (isBundled ? !ours.webrtc.bundle : this.port === undefined) return undefined;
    const taken = ours.formats.map(({ payloadType }) => payloadType);
    const formats = videoFormatsToOffer(
      options.codecs ?? USUAL_VIDEO_CODECS,
      this.#latest?.formats ?? [],
      taken,
      isBundled,
    );
    const extensions = ours.webrtc && [...(this.#latest?.attributes.extensions ?? []), ...ours.webrtc.extensions];
    const vacant = ours.sections.findIndex((section) => section?.kind === 'video');
    const [key] = before?.keyLines ?? ours.keyLines;
    return {
      index: before?.index ?? (vacant >= 0 ? vacant : Math.max(ours.sections.length, ours.index + 1)),
      options,
      protocol: before?.protocol ?? ours.protocol,
      mid: before ? before.mid : ours.mid && this.#newMid(ours),
      formats,
      attributes: { ...(before?.attributes ?? attributesToOffer(extensions)), maxBitrateKbps: options.maxBitrateKbps },
      keyLines: key ? [this.#keyFor(key, before, rekey)] : [],
      direction: hold ? 'inactive' : directionOf(options.sends !== false, true),
      rtcpMux: true,
      isBundled,
    };
  }

  answer(offer: Sdp, ours: AudioDescription, step: VideoStep): SettledVideo | undefined {
    for (const index of inOrderOfUse(offer, step.before?.index)) {
      const settled = this.#answerSection(offer, index, ours, step);
      if (settled) return settled;
    }
    return undefined;
  }

  /** `audio` is what the same answer has settled. */
  accept(answer: Sdp, offered: LocalVideo, audio: Agreement): SettledVideo | undefined {
    const section = answer.media[offered.index];
    if (!section || !this.#isReachable(answer, section, offered.isBundled)) return undefined;
    const answered = readVideoFormats(section.codecs).filter((format) => findVideoCodec(offered.formats, format));
    const formats = distinctVideoCodecs(answered);
    const [ourKey] = offered.keyLines;
    const theirKey = ourKey && usableKeyLines(section.crypto ?? [], [ourKey.suite])[0];
    const mustEncrypt = !offered.isBundled && (audio.srtp !== undefined || isSecureProtocol(section.protocol));
    if (!formats[0] || (mustEncrypt && !theirKey)) return undefined;
    const direction = directionFacing(section, sends(offered.direction), offered.direction === 'inactive');
    const attributes = readVideoAttributes(section, formats[0]);
    const local = { ...offered, keyLines: ourKey && theirKey ? [ourKey] : [] };
    return { local, agreement: { ...this.#agree(section, local, formats, attributes, theirKey), direction } };
  }

  /** `audio` is our audio section. */
  write(local: LocalVideo, audio: SdpMedia): SdpMedia {
    const { formats, isBundled } = local;
    const codecs = formats.flatMap(toSdpCodecs);
    const hasRtx = codecs.length > formats.length;
    const ssrcs = hasRtx ? [this.#ssrc, this.#rtxSsrc] : isBundled ? [this.#ssrc] : [];
    return {
      kind: 'video',
      port: isBundled ? audio.port : (this.port ?? 0),
      protocol: local.protocol,
      formats: codecs.map(({ payloadType }) => String(payloadType)),
      codecs,
      address: audio.address,
      mid: local.mid,
      crypto: local.keyLines,
      rtcpMux: local.rtcpMux,
      direction: local.direction,
      otherLines: [
        ...writeVideoAttributes(local.attributes, isBundled ? formats.map(({ payloadType }) => payloadType) : ['*']),
        ...(hasRtx ? [`a=ssrc-group:FID ${ssrcs.join(' ')}`] : []),
        ...ssrcs.map((ssrc) => `a=ssrc:${ssrc} cname:${this.#cname}`),
      ],
    };
  }

  #answerSection(offer: Sdp, index: number, ours: AudioDescription, step: VideoStep): SettledVideo | undefined {
    const { options, hold, rekey, before } = step;
    const section = offer.media[index];
    const isBundled = ours.webrtc !== undefined;
    if (!section || !this.#isReachable(offer, section, isBundled)) return undefined;
    if (isBundled && !ours.webrtc.bundle?.includes(section.mid ?? '')) return undefined;

    // In a bundle the payload type tells video from audio.
    const taken = isBundled ? ours.formats.map(({ payloadType }) => payloadType) : [];
    const theirs = readVideoFormats(section.codecs).filter(({ payloadType }) => !taken.includes(payloadType));
    const pairs = distinctVideoCodecs(options.codecs ?? theirs).flatMap((codec) => {
      const format = findVideoCodec(theirs, codec);
      return format ? [{ theirs: format, ours: facing(codec, format) }] : [];
    });
    const { srtp, srtpSuites } = this.#terms;
    const keyLines = isBundled || srtp === 'off' ? [] : usableKeyLines(section.crypto ?? [], srtpSuites);
    const theirKey = keyLines.find(({ suite }) => suite === before?.keyLines[0]?.suite) ?? keyLines[0];
    const mustEncrypt = !isBundled && (ours.keyLines.length > 0 || isSecureProtocol(section.protocol));
    if (!pairs[0] || (mustEncrypt && !theirKey)) return undefined;

    const attributes = readVideoAttributes(section, pairs[0].theirs);
    const local: LocalVideo = {
      index,
      options,
      protocol: section.protocol,
      mid: section.mid,
      formats: pairs.map((pair) => pair.ours),
      attributes: { ...attributes, maxBitrateKbps: options.maxBitrateKbps },
      keyLines: theirKey ? [this.#keyFor(theirKey, before, rekey)] : [],
      direction: directionFacing(section, options.sends !== false, hold),
      rtcpMux: isBundled || section.rtcpMux === true,
      isBundled,
    };
    const formats = pairs.map((pair) => pair.theirs);
    return { local, agreement: this.#agree(section, local, formats, attributes, theirKey) };
  }

  #isReachable(sdp: Sdp, section: SdpMedia, isBundled: boolean): boolean {
    if (!isLiveVideo(section)) return false;
    if (isBundled) return bundleOf(sdp, section.mid) !== undefined;
    const isRtp = /^RTP\/S?AVPF?$/i.test(section.protocol);
    return isRtp && this.port !== undefined && !addressFault(section.address ?? '', this.#terms.address);
  }

  #agree(
    section: SdpMedia,
    local: LocalVideo,
    formats: readonly VideoFormat[],
    attributes: VideoAttributes,
    theirKey: KeyLine | undefined,
  ): VideoAgreement {
    this.#latest = local;
    const srtp = keysOf(local.keyLines[0], theirKey);
    return {
      ...attributes,
      formats,
      // The peer should send with our numbers (RFC 3264 §5.1). Some send with their own.
      incoming: [...local.formats, ...formats],
      direction: local.direction,
      mid: local.mid,
      trackId: trackIdOf(section),
      ssrc: this.#ssrc,
      rtxSsrc: this.#rtxSsrc,
      route: local.isBundled ? undefined : { ...destinationsOf(section), rtcpMux: section.rtcpMux === true, srtp },
    };
  }

  #keyFor(line: KeyLine, before: LocalVideo | undefined, rekey: boolean): KeyLine {
    return keyLineLike(line, rekey ? undefined : before?.keyLines[0], this.#random);
  }

  /** A section that is used again needs a mid that the session has never had (RFC 8829 §5.2.2). */
  #newMid(ours: AudioDescription): string {
    const mid = `v${++this.#lastMid}`;
    return [ours, ...ours.sections].some((section) => section?.mid === mid) ? this.#newMid(ours) : mid;
  }
}
