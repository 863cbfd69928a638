import { mayHaveVideo } from '../../leg/video.ts';
import type { Attempt } from './attempt.ts';
import type { CheckedTarget, ResolvedTarget } from './target.ts';

/** What some phones without SRTP say to an offer with keys, in place of 488. */
const REFUSALS_OF_KEYS = [400, 406, 415];

/**
 * How to call a phone once more that has refused our offer, if part of that offer was only our guess. Not every phone
 * on a WebSocket is a browser, and not every device knows how to decline video. Optional SRTP keys are refused both by
 * phones that insist on SRTP and by some that have none, so encryption is tried first and plain RTP last.
 */
export function withOtherOffer(
  { target, resolved, leg }: Attempt,
  status: number,
): { target: CheckedTarget; resolved: ResolvedTarget } | undefined {
  const offer = leg.negotiation.localSdp;
  const isNotAcceptable = status === 488 || status === 606;
  if (!leg.media || offer === undefined || !(isNotAcceptable || REFUSALS_OF_KEYS.includes(status))) return undefined;
  if (isNotAcceptable && resolved.isBrowser) return { target, resolved: { ...resolved, isBrowser: false } };
  if (isNotAcceptable && mayHaveVideo(offer)) return { target: { ...target, video: false }, resolved };
  if (leg.offersKeysByDefault && !target.webrtc && !resolved.isBrowser)
    return { target: { ...target, srtp: 'required' }, resolved: { ...resolved, mayBePlain: true } };
  return resolved.mayBePlain
    ? { target: { ...target, srtp: 'off' }, resolved: { ...resolved, mayBePlain: false } }
    : undefined;
}
