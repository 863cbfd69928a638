import type { MediaSession, Playback, PlayOptions, PlaySource } from '@tipring/media-core';
import { SessionError } from '../error.ts';
import { Anchored } from '../leg/anchored.ts';
import type { CallCore } from './core.ts';

/** The call's media. After its end, media that is closed, on which whatever waits resolves and says so. */
export function mediaOf(call: CallCore): MediaSession {
  const media = call.leg?.media;
  if (call.ending) return media?.closed && call.leg?.owner === call ? media : call.context.media.closedSession();
  if (media) return media;
  const problem = call.leg?.negotiation.source
    ? 'This call has no media of ours: it is direct, or its SDP was given'
    : `This call has no media yet: await ${call.direction === 'incoming' ? 'call.accept() or call.progress()' : 'call.waitForAnswer()'} first`;
  throw new SessionError('INVALID_STATE', problem);
}

/** A playback ends with its call, even if the leg lives on in another. */
export function play(call: CallCore, source: PlaySource, options: PlayOptions | undefined): Playback {
  const playback = mediaOf(call).play(source, options);
  if (!call.ending) call.playback = playback;
  return playback;
}

/** Offers a new SRTP key for what we send. False if the far end refuses it, or the keys are not in the SDP. */
export async function rekey(call: CallCore): Promise<boolean> {
  const { leg } = call;
  const source = leg?.negotiation.source;
  const { encrypted, webrtc } = leg?.media?.mediaInfo() ?? {};
  if (!leg || !encrypted || webrtc || !(source instanceof Anchored)) return false;
  const { status } = await leg.session.reinvite(() => leg.negotiation.offerThis(source.offer(true)));
  return status < 300;
}
