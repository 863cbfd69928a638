import type { CallCore } from './core.ts';

/** The one other call that would see this one: in a forward, or in a bridge of two. */
export function partnerOf(call: CallCore): CallCore | undefined {
  const other = call.bridge ? call.bridge.onlyOther(call) : call.link?.other(call);
  return other?.bridge === call.bridge && other?.isAnswered && !other.ending && other.leg?.media ? other : undefined;
}

/** Brings the video of a call and its partner into line, by new offers to whichever needs one. */
export function syncVideo(call: CallCore): void {
  const other = partnerOf(call);
  const [own, theirs] = [call.leg, other?.leg];
  if (!other || !own || !theirs || !(own.media?.mediaInfo()?.video || theirs.media?.mediaInfo()?.video)) return;
  const change = Promise.all([own.change, theirs.change]).then(async () => {
    // One at a time, since each answer bears on the next offer. The third takes back what the second could not match.
    for (const each of [other, call, other]) await update(each);
  });
  own.change = theirs.change = change.catch((error) => call.context.report(error, call.face));
}

async function update(call: CallCore): Promise<void> {
  const { leg } = call;
  const partner = partnerOf(call)?.leg;
  if (call.ending || !call.isAnswered || leg?.owner !== call || !leg.media || !partner) return;
  const video = leg.useVideo();
  if (!video.isOutdated(partner.useVideo())) return;
  const isAdding = !video.theirs;
  if (isAdding && !leg.media.mediaInfo()?.webrtc) await leg.openVideoPorts();
  const { status } = await leg.session.reinvite(() => leg.negotiation.offer());
  if (status >= 300 && isAdding) video.isUnwanted = true;
}
