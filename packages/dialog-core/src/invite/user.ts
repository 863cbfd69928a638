import type { SipResponse } from '@tipring/sip-core';
import type { IncomingRequest, Refusal } from '../request/incoming.ts';
import type { Outcome } from '../request/outgoing.ts';
import type { Referral } from './referral.ts';

/** How far a session has come. `answered` lasts from the 2xx until its ACK. */
export type Phase = 'early' | 'answered' | 'confirmed' | 'ended';

/** Gives SDP its meaning. The session decides when each is called, and never has two offers open (RFC 3264 §4). */
export interface Negotiator {
  /** An offer that leaves the session as it is. */
  offer(): string;
  /** An offer for a re-INVITE that came without one. Default: `offer`. */
  solicitOffer?(): Promise<string | Refusal>;
  answer(offer: string): string | Refusal | Promise<string | Refusal>;
  /** False if the answer is of no use, which ends the session. Early on, one offer may get several. */
  accept(answer: string): boolean;
  /** Our offer will get no answer. */
  rollback(): void;
}

/** Why a session ended without our asking. */
export type SessionEnd =
  /** `reasonHeader` is the request's Reason (RFC 3326). */
  | { readonly cause: 'bye' | 'cancel'; readonly reasonHeader: string | undefined }
  /** Our INVITE did not succeed. */
  | { readonly cause: 'failure'; readonly outcome: Outcome }
  /** The peer stopped answering, never acknowledged, let the session timer run out, or gave SDP of no use. */
  | { readonly cause: 'lost' | 'unacknowledged' | 'expired' | 'bad-sdp' };

/** Whoever owns an INVITE session: makes its SDP, and hears what happens to it. */
export interface SessionUser {
  readonly negotiator: Negotiator;
  /** A provisional response to our INVITE, other than 100. An answer in it has gone to the negotiator. */
  onProgress(response: SipResponse): void;
  /** The 2xx is acknowledged, and the first offer has its answer. */
  onConfirmed(): void;
  onEnded(end: SessionEnd): void;
  /** An INFO or a MESSAGE, for the user to respond to. */
  onRequest(request: IncomingRequest): void;
  onRefer(referral: Referral): void;
  /** @internal Where a re-INVITE or an UPDATE has come from, told before its offer goes to the negotiator. */
  onPeerAddress?(address: string): void;
  /** @internal The session's `snapshot` has changed, or is about to. */
  onChanged?(): void;
}
