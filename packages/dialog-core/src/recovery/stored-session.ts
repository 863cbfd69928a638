import type { Credentials } from '@tipring/sip-core';
import type { DialogState } from '../dialog/state.ts';
import type { StoredTimer } from '../invite/session-timer.ts';
import type { StoredFlow, StoredInvite } from './stored-flow.ts';

export interface StoredDialog extends Omit<DialogState, 'remoteTarget'> {
  readonly remoteTarget: string;
  readonly flow: StoredFlow;
  readonly isPinned: boolean;
  readonly credentials?: Credentials | undefined;
}

/** An INVITE session as plain JSON: what it takes to go on with it, or else to end it in good order. */
export interface StoredSession {
  /** From the 2xx until the BYE has been answered. */
  readonly dialog?: StoredDialog | undefined;
  /** Absent unless it is confirmed and has not ended. */
  readonly confirmed?:
    | {
        readonly madeCallId: boolean;
        readonly peerTakesUpdate: boolean;
        readonly timer: StoredTimer;
        /** An offer was open, or an answer unacknowledged, so the two sides may differ on what is agreed. */
        readonly isUnsettled: boolean;
        /** A REFER of ours awaits its result. */
        readonly isReferring: boolean;
      }
    | undefined;
  /** The peer's INVITE or re-INVITE, while it may not have had a final response. */
  readonly received?: (StoredInvite & { readonly localTag: string }) | undefined;
  /** Our first INVITE, until its final response. */
  readonly sent?: StoredInvite | undefined;
  /** The peer's REFER, while it is owed a NOTIFY. */
  readonly referral?: { readonly id: number; readonly status: number } | undefined;
}
