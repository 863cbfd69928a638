import {
  type MediaEngine,
  type MediaSession,
  type VideoCodec,
  type VideoOptions,
  videoCodecKey,
} from '@tipring/media-core';
import { isHold } from '@tipring/sip-core';
import { continueOrigin, type Negotiation } from './negotiation.ts';

const LIVE_VIDEO = /^\s*m=video +[1-9]|^a=bundle-only/im;

interface LegParts {
  readonly media: MediaSession | undefined;
  readonly negotiation: Negotiation;
}

export interface SavedVideo extends Pick<LegVideo, 'option' | 'isUnwanted'> {
  readonly peerSends: boolean;
  readonly toldSends: boolean;
}

/** A quick look, which spares a call without video all the rest. */
export function mayHaveVideo(sdp: string): boolean {
  return LIVE_VIDEO.test(sdp);
}

function has({ codecs = [] }: VideoOptions, codec: VideoCodec): boolean {
  return codecs.map(videoCodecKey).includes(videoCodecKey(codec));
}

/** What decides the video in one leg's SDP. We make none of our own, so it mirrors that of the leg's partner. */
export class LegVideo {
  /** The `video` option. */
  option: boolean | undefined;
  /** For the first SDP of a forward's leg: the video of the other. */
  lead: VideoOptions | undefined;
  /** The peer has refused video or removed it, so it is not offered any until one side adds it anew. */
  isUnwanted = false;
  readonly #leg: LegParts;
  readonly #engine: MediaEngine;
  /** Whether the peer sends video. A hold says nothing about that. */
  #peerSends = true;
  /** What our latest SDP said of whether we send. */
  #toldSends = true;

  constructor(leg: LegParts, engine: MediaEngine) {
    this.#engine = engine;
    this.#leg = leg;
  }

  /** The peer's video, as the options that pass it on. */
  get theirs(): VideoOptions | undefined {
    const video = this.#leg.media?.mediaInfo()?.video;
    return video && { codecs: video.codecs, sends: this.#peerSends, maxBitrateKbps: video.maxBitrateKbps };
  }

  save(): SavedVideo {
    const { option, isUnwanted } = this;
    return { option, isUnwanted, peerSends: this.#peerSends, toldSends: this.#toldSends };
  }

  restore({ option, isUnwanted, peerSends, toldSends }: SavedVideo): void {
    this.option = option;
    this.isUnwanted = isUnwanted;
    this.#peerSends = peerSends;
    this.#toldSends = toldSends;
  }

  get #lead(): VideoOptions | undefined {
    return this.#leg.media?.mediaInfo() ? undefined : this.lead;
  }

  /** For an offer of ours. Undefined leaves the video as it is. */
  toOffer(partner: LegVideo | undefined): VideoOptions | boolean | undefined {
    if (this.option === false) return false;
    const wanted = partner ? partner.theirs : this.#lead;
    if (wanted && !this.isUnwanted) return wanted;
    if (this.option) return this.#leg.media?.mediaInfo() ? undefined : true;
    return partner?.isUnwanted || partner?.option === false ? false : undefined;
  }

  /**
   * Video that the peer adds is accepted at once, and taken away again if the partner will not have it. Throws if the
   * offer is unreadable.
   */
  toAnswer(offer: string, partner: LegVideo | undefined): VideoOptions | boolean | undefined {
    if (this.option === false) return false;
    const wanted = partner ? partner.theirs : this.#lead;
    // If the peer has gone over to a codec that the partner lacks, the partner is asked to follow.
    if (wanted && partner && !this.#engine.videoIn(offer)?.codecs?.some((codec) => has(wanted, codec))) return true;
    if (wanted || this.option || !partner) return wanted ?? this.option;
    // Some phones put the video that was declined into every offer, and the partner is not to be asked each time.
    const { remoteSdp, isHeld } = this.#leg.negotiation;
    const isRoutine = isHeld || isHold(offer) || continueOrigin(remoteSdp, offer) === remoteSdp;
    return partner.option !== false && !(partner.isUnwanted && isRoutine);
  }

  /** Whether the peer needs a new offer, to have what the partner has. */
  isOutdated(partner: LegVideo): boolean {
    const wanted = this.toOffer(partner);
    const present = this.theirs;
    if (wanted === undefined || wanted === true) return false;
    if (!wanted || !present) return !wanted !== !present;
    return wanted.sends !== this.#toldSends || present.codecs?.some((own) => !has(wanted, own)) === true;
  }

  /** An exchange is complete, in which we said `ours`. */
  settle(ours: VideoOptions | boolean | undefined, hadVideo: boolean, partner: LegVideo | undefined): void {
    const info = this.#leg.media?.mediaInfo();
    if (ours) this.#toldSends = ours === true || ours.sends !== false;
    if (!info?.video) {
      this.isUnwanted ||= ours !== false && (hadVideo || ours !== undefined);
      return;
    }
    this.isUnwanted = false;
    if (!hadVideo && partner && !partner.theirs) partner.isUnwanted = false;
    const isOnHold = info.remoteHold || !info.direction.includes('recv');
    if (!isOnHold) this.#peerSends = info.video.direction.includes('recv');
  }
}
