import { Uri } from '@tipring/sip-core';
import type { CallKernel } from '../../call/kernel.ts';
import { checked, SessionError } from '../../model/error.ts';
import { customHeaders } from '../../model/headers.ts';
import { resultOf, type TransferOptions, type TransferResult } from '../../model/transfer.ts';

/** Asks the far end to call a URI, or to take our place in another call of ours. */
export async function transfer(
  call: CallKernel,
  to: string | Uri | CallKernel,
  options: TransferOptions,
): Promise<TransferResult> {
  const other = typeof to === 'string' || to instanceof Uri ? undefined : to;
  const replaces = other?.leg?.session.dialog;
  if (call.ending || other?.ending) return resultOf(487);
  if (!call.leg || !call.isAnswered || (other && (!other.isAnswered || other === call))) {
    throw new SessionError('INVALID_STATE', 'A transfer needs an answered call, and an attended one needs two');
  }
  if (call.isTransferring) throw new SessionError('INVALID_STATE', 'This call is already being transferred');
  const uri = replaces?.state.remoteTarget ?? checked(() => Uri.from(to as string | Uri));
  const headers = customHeaders(options.headers);

  const { session } = call.leg;
  const referring = call.whenEstablished().then(() => (call.ending ? 487 : session.refer({ uri, replaces, headers })));
  return awaitTransfer(call, referring, other);
}

/** `referring` gives the final status of our REFER. */
export async function awaitTransfer(
  call: CallKernel,
  referring: Promise<number>,
  other?: CallKernel,
): Promise<TransferResult> {
  call.setTransferring(true);
  const status = await referring;
  if (status < 300) for (const done of [call, other]) done?.finish({ reason: 'transferred', by: 'local' });
  call.setTransferring(false);
  return resultOf(status);
}
