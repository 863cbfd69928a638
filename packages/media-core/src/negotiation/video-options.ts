import type { Sdp, SdpMedia } from '@tipring/sip-core';
import { MediaError } from '../error.ts';
import { sends } from './agreement.ts';
import { readVideoAttributes } from './video-attributes.ts';
import { distinctVideoCodecs, readVideoFormats, type VideoCodec } from './video-codecs.ts';
import { inOrderOfUse } from './video-sections.ts';

/** The video that we offer or accept. It stands for another peer's, since we make none of our own. */
export interface VideoOptions {
  /** Best first. By default an offer has VP8 and H.264, and an answer has those of the offer. */
  readonly codecs?: readonly VideoCodec[] | undefined;
  /** Whether there is video to send. Default true. */
  readonly sends?: boolean | undefined;
  /** The most that the peer is to send. */
  readonly maxBitrateKbps?: number | undefined;
}

export function checkVideoOptions({ codecs, maxBitrateKbps = 1 }: VideoOptions): void {
  const isCodec = (codec: VideoCodec): boolean =>
    /^(?:VP8|H264)$/.test(codec?.name) && !/[\r\n]/.test(codec.fmtp ?? '');
  if (codecs !== undefined && !(Array.isArray(codecs) && codecs.length > 0 && codecs.every(isCodec)))
    throw new MediaError('INVALID_ARGUMENT', 'video.codecs is a list of at least one { name: "VP8" or "H264", fmtp }');
  if (!Number.isInteger(maxBitrateKbps) || maxBitrateKbps < 1)
    throw new MediaError('INVALID_ARGUMENT', `video.maxBitrateKbps is a whole number above 0, not ${maxBitrateKbps}`);
}

/** The video in a peer's description that we would forward, as the options that pass it on to another peer. */
export function videoIn(sdp: Sdp): VideoOptions | undefined {
  for (const index of inOrderOfUse(sdp, undefined)) {
    const section = sdp.media[index] as SdpMedia;
    const formats = distinctVideoCodecs(readVideoFormats(section.codecs));
    if (!formats[0]) continue;
    const { maxBitrateKbps } = readVideoAttributes(section, formats[0]);
    const codecs = formats.map(({ name, fmtp }) => ({ name, fmtp }));
    return { codecs, sends: sends(section.direction ?? 'sendrecv'), maxBitrateKbps };
  }
  return undefined;
}
