import { mayHaveVideo } from '../../leg/video.ts';
import type { Attempt } from './attempt.ts';
import type { CheckedTarget, ResolvedTarget } from './target.ts';

/**
 * How to call a phone once more that has refused our offer, if part of that offer was only our guess. Not every phone
 * on a WebSocket is a browser, and not every device knows how to decline video. Optional SRTP keys are refused both by
 * phones that insist on SRTP and by some that have none, so encryption is tried first and plain RTP last.
 */
export function withOtherOffer({
  target,
  resolved,
  leg,
}: Attempt): { target: CheckedTarget; resolved: ResolvedTarget } | undefined {
  const offer = leg.negotiation.localSdp;
  if (!leg.media || offer === undefined) return undefined;
  if (resolved.isBrowser) return { target, resolved: { ...resolved, isBrowser: false } };
  if (mayHaveVideo(offer)) return { target: { ...target, video: false }, resolved };
  if (leg.offersKeysByDefault && !target.webrtc)
    return { target: { ...target, srtp: 'required' }, resolved: { ...resolved, mayBePlain: true } };
  return resolved.mayBePlain
    ? { target: { ...target, srtp: 'off' }, resolved: { ...resolved, mayBePlain: false } }
    : undefined;
}
