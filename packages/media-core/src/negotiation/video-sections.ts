import { type Direction, isSectionHeld, type Sdp, type SdpMedia } from '@tipring/sip-core';
import { directionOf, receives, sends } from './agreement.ts';
import { bundleOf } from './webrtc.ts';

export function isLiveVideo({ kind, port }: SdpMedia): boolean {
  return kind === 'video' && port !== 0;
}

/**
 * The indexes of the live video sections: the one in use, and then the rest. But a browser whose camera comes back
 * leaves its old section idle and adds another, so in a bundle one that carries more comes first.
 */
export function inOrderOfUse(sdp: Sdp, inUse: number | undefined): number[] {
  const worth = (section: SdpMedia, index: number): number => {
    const { mid, direction = 'sendrecv' } = section;
    const bundle = bundleOf(sdp, mid);
    const isInUse = index === inUse;
    // To decline a bundle's leader would take the transport from the audio too.
    if (isInUse && bundle?.[0] === mid) return Number.POSITIVE_INFINITY;
    return (bundle ? Number(sends(direction)) + Number(receives(direction)) : 0) + (isInUse ? 0.5 : 0);
  };
  return sdp.media
    .flatMap((section, index) => (isLiveVideo(section) ? [{ index, worth: worth(section, index) }] : []))
    .sort((a, b) => b.worth - a.worth)
    .map(({ index }) => index);
}

/** A party on hold neither sees nor is seen. */
export function directionFacing(theirs: SdpMedia, hasVideo: boolean, isHolding: boolean): Direction {
  const direction = theirs.direction ?? 'sendrecv';
  const isWanted = theirs.iceUfrag ? receives(direction) : !isSectionHeld(theirs);
  return isHolding ? 'inactive' : directionOf(hasVideo && isWanted, sends(direction));
}
