import type { Call, CallEnd, CallState, EndReason, SessionManager, Target } from '@tipring/session-core';

const ENDED: readonly CallState[] = ['terminating', 'terminated', 'cancelled', 'rejected', 'failed'];

const FAILURES: readonly EndReason[] = [
  'media-timeout',
  'signalling-timeout',
  'session-expired',
  'interrupted',
  'error',
];
/** Q.850: destination out of order, network out of order, and temporary failure. */
const FAILURE_CAUSES: readonly (number | undefined)[] = [27, 38, 41];

/** Whether a call ended because its phone or its network failed, and not because someone chose to end it. */
export function hasFailed({ reason, cause }: CallEnd): boolean {
  return FAILURES.includes(reason) || FAILURE_CAUSES.includes(cause);
}

export function isOver(call: Call): boolean {
  return ENDED.includes(call.state);
}

/** Whether the call goes on in another node or process. */
export function isHandedOver({ recovery }: SessionManager, call: Call): boolean {
  return recovery?.isHandedOver(call) ?? false;
}

/**
 * Calls `onEnding` as soon as a call begins to end, whereas `call.ended` waits for its media to close. Returns a
 * function that stops watching.
 */
export function whenEnding(call: Call, onEnding: (previous: CallState) => void): () => void {
  let isWatching = true;
  const listener = (state: CallState, previous: CallState): void => {
    if (isWatching && state === 'terminating') onEnding(previous);
  };
  if (isOver(call)) queueMicrotask(() => listener('terminating', call.state));
  else call.on('stateChanged', listener);
  return () => {
    isWatching = false;
    call.off('stateChanged', listener);
  };
}

/** Hangs up, but first lets a phone that has sent a REFER learn the outcome of its transfer. */
export function hangUpAfterTransfer(call: Call): void {
  if (call.state === 'transferring') call.once('stateChanged', () => void call.hangup());
  else void call.hangup();
}

export async function isAnswered(call: Call): Promise<boolean> {
  return call.waitForAnswer().then(
    () => true,
    () => false,
  );
}

/** The caller id to show to agents: the far end's name and number at our own address, as in a forwarded call. */
export function callerIdOf({ direction, from, to }: Call): Target['from'] {
  const { displayName, uri } = direction === 'incoming' ? from : to;
  return { displayName, user: uri.user ?? 'anonymous' };
}
