import type { Uri } from '@tipring/sip-core';
import type { Call } from './call/call.ts';
import type { CallEnd } from './call/end.ts';
import { accept, type Decision } from './decision.ts';
import type { SessionManager } from './manager.ts';
import type { IncomingMessage } from './message.ts';

/** A peer's request that its call be transferred. */
export interface Transfer {
  /** The leg of whoever asks. */
  readonly call: Call;
  readonly target: Uri;
  /** The leg that would be sent to the target. Without one, it is we who are asked to call. */
  readonly transferee: Call | undefined;
  /** In an attended transfer, the asker's other call, if that is one of ours. */
  readonly consultation: Call | undefined;
}

/** An INVITE with Replaces, which asks to take the place of one of our calls. */
export interface Replacement {
  /**
   * `party`: the user or trunk at the far end of that call, or anyone if `auth` is `'none'`. `referred`: someone whose
   * Referred-By names that user, who has put the call on hold. `stranger`: anyone else.
   */
  readonly sender: 'party' | 'referred' | 'stranger';
}

type Answer<T> = T | Promise<T>;

/** Decides what becomes of calls. Every method is optional, and may be async. */
export interface CallHandler {
  /** The manager is listening, and no call has come yet. */
  onStart?(manager: SessionManager): unknown;
  /** One that throws gives 500. It may return nothing only if it has itself accepted, forwarded or rejected the call. */
  // biome-ignore lint/suspicious/noConfusingVoidType: an async function without a return gives Promise<void>
  onIncomingCall?(call: Call): Answer<Decision | void>;
  /** For an incoming call that this handler took, and for every call from `dial`. */
  onCallEstablished?(call: Call): unknown;
  /** For a call that was established here before a restart, or elsewhere before it was adopted. It has its `data`. */
  onCallRecovered?(call: Call): unknown;
  /** For every incoming call that this handler was asked about, and for every call from `dial`. */
  onCallEnded?(call: Call, end: CallEnd): unknown;
  /**
   * `reject()` refuses, `accept()` allows, and `forward(targets)` allows it to other targets. If all handlers pass, a
   * transferee's new target comes to `onIncomingCall`, and a request that we ourselves call someone is refused.
   * `defer()` says that the handler moves the transferee itself: whoever asked is told that it has succeeded.
   */
  onTransfer?(transfer: Transfer): Answer<Decision>;
  /**
   * `call` asks to take the place of `call.replaces`, which completes a transfer made elsewhere. `accept()` allows that,
   * and `reject()` refuses. If all handlers pass, only a `stranger` is refused.
   */
  onReplace?(call: Call, replacement: Replacement): Answer<Decision>;
  /** A MESSAGE outside any call: `accept()`, `reject()`, `forward()` or `pass()`. */
  onMessage?(message: IncomingMessage): Answer<Decision>;
}

/** Accepts every call. */
export const autoAnswer: CallHandler = { onIncomingCall: () => accept() };
