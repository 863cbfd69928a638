import type { CallKernel } from '../call/kernel.ts';

/** Brings the video of a call and its partner into line, by new offers to whichever needs one. */
export function syncVideo(call: CallKernel): void {
  const other = call.videoPartner;
  const [own, theirs] = [call.leg, other?.leg];
  if (!other || !own || !theirs || !(own.media?.mediaInfo()?.video || theirs.media?.mediaInfo()?.video)) return;
  const change = Promise.all([own.change, theirs.change]).then(async () => {
    // One at a time, since each answer bears on the next offer. The third takes back what the second could not match.
    for (const each of [other, call, other]) await update(each);
  });
  own.change = theirs.change = change.catch((error) => call.report(error));
}

async function update(call: CallKernel): Promise<void> {
  const { leg } = call;
  const partner = call.videoPartner?.leg;
  if (call.ending || !call.isAnswered || leg?.owner !== call || !leg.media || !partner) return;
  const video = leg.useVideo();
  if (!video.isOutdated(partner.useVideo())) return;
  const isAdding = !video.theirs;
  if (isAdding && !leg.media.mediaInfo()?.webrtc) await leg.openVideoPorts();
  const { status } = await leg.reinvite();
  if (status >= 300 && isAdding) video.isUnwanted = true;
}
