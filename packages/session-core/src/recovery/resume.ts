import type { RestoredSession } from '@tipring/dialog-core';
import type { CallKernel } from '../call/kernel.ts';
import type { Leg } from '../leg/leg.ts';
import { syncHold } from '../operations/hold.ts';
import { anchor } from '../operations/transfer/anchor.ts';
import { awaitTransfer } from '../operations/transfer/transferor.ts';
import type { CutOffCalls } from './cut-off-calls.ts';
import { INTERRUPTED } from './reopen.ts';
import type { RecoveryServices } from './services.ts';

/** Brings the far end of a call that has been loaded into step with us, starting after `delayMs`. */
export function resume(
  services: RecoveryServices,
  call: CallKernel,
  leg: Leg<RestoredSession>,
  cutOff: CutOffCalls,
  delayMs: number,
): void {
  const { clock, registrar } = services;
  const { dialog } = leg.session;
  const referring = leg.session.resume();
  if (referring) void awaitTransfer(call, referring);
  void syncHold(call);
  const bindingsOf = (user: string) => registrar?.bindings(user) ?? [];
  const connected = dialog?.isCutOff ? cutOff.wait(dialog, call.farEnd, bindingsOf) : undefined;
  const timer = clock.setTimer(delayMs, () => {
    unwatch();
    catchUp(services, call, leg, connected).catch((error) => call.report(error));
  });
  const unwatch = call.watch(() => leg.owner === call && timer.cancel());
}

async function catchUp(
  services: RecoveryServices,
  call: CallKernel,
  leg: Leg<RestoredSession>,
  connected: Promise<void> | undefined,
): Promise<void> {
  const { session } = leg;
  if (services.followOtherEnd && session.dialog) await services.followOtherEnd(session.dialog);
  if (leg.media?.needsOffer) return leg.offerNewMedia();
  // While there is audio, a phone may take as long as it likes to come back.
  await connected;
  const other = call.link?.other(call).leg;
  // The crash came while the audio of a direct call was being brought back to us.
  if (leg.isDirect && other && !other.isDirect) return void ((await anchor(call)) || call.finish(INTERRUPTED));
  await leg.change;
  if (!session.isUnsettled) return session.verify();
  const before = leg.negotiation.remoteSdp;
  await leg.reinvite();
  if (leg.isDirect && other?.isDirect && leg.negotiation.remoteSdp !== before) await other.reinvite();
}
