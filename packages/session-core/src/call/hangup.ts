import type { HeadersInit } from '@tipring/sip-core';
import { SessionError } from '../error.ts';
import { customHeaders } from '../headers.ts';
import { known } from '../known-options.ts';
import type { CallCore } from './core.ts';
import type { CallEnd } from './end.ts';

/** What the far end is told of why we hang up. */
export interface HangupOptions {
  /** A Q.850 cause from 1 to 127, for the Reason header (RFC 3326). */
  readonly cause?: number;
  readonly headers?: HeadersInit;
}

export async function hangup(call: CallCore, options: HangupOptions): Promise<CallEnd> {
  const { cause, headers: custom } = known('hangup', options);
  if (cause !== undefined && !(Number.isInteger(cause) && cause >= 1 && cause <= 127)) {
    throw new SessionError('INVALID_ARGUMENT', `cause must be a Q.850 cause from 1 to 127, not ${cause}`);
  }
  const headers = [...customHeaders(custom), ...customHeaders({ Reason: cause ? `Q.850;cause=${cause}` : undefined })];
  if (call.isAnswered) call.finish({ reason: 'hangup', by: 'local', headers });
  else if (call.direction === 'outgoing') call.finish({ reason: 'cancelled', by: 'local', status: 487, headers });
  else call.finish({ reason: 'rejected', by: 'local', status: 603, headers });
  return call.ended;
}
