import type { CallKernel } from '../../call/kernel.ts';

/** Brings the audio of a direct call back to us, since its legs are about to be parted. False if one that is still there refuses. */
export async function anchor(call: CallKernel): Promise<boolean> {
  const calls = call.link ? [call, call.link.other(call)] : [call];
  if (!calls.some(({ leg }) => leg?.isDirect)) return true;
  const results = await Promise.all(calls.map((each) => anchorLeg(each).catch(() => false)));
  call.link?.refresh();
  return calls.every((each, index) => results[index] || each.ending);
}

async function anchorLeg({ leg, link }: CallKernel): Promise<boolean> {
  const { dialog } = leg?.session ?? {};
  const theirs = leg?.negotiation.remoteSdp;
  if (!leg?.isDirect || !dialog || theirs === undefined) return true;
  if (!(await leg.prepare(dialog.flow, {})) || !link) return false;
  // Answering their last SDP teaches our media the sections that the session already has.
  if (typeof (await leg.negotiation.source?.answer(theirs)) !== 'string') return false;
  const { status } = await leg.reinvite();
  leg.media?.watch();
  return status < 300;
}
