import type { KnownKeys } from '@tipring/runtime';
import type { HeadersInit } from '@tipring/sip-core';
import type { CallKernel } from '../call/kernel.ts';
import type { CallEnd } from '../model/end.ts';
import { SessionError } from '../model/error.ts';
import { customHeaders } from '../model/headers.ts';
import { known } from '../model/options.ts';

/** What the far end is told of why we hang up. */
export interface HangupOptions {
  /** A Q.850 cause from 1 to 127, for the Reason header (RFC 3326). */
  readonly cause?: number;
  readonly headers?: HeadersInit;
}

const KEYS: KnownKeys<HangupOptions> = { cause: 1, headers: 1 };

export async function hangup(call: CallKernel, options: HangupOptions): Promise<CallEnd> {
  const { cause, headers: custom } = known('hangup', options, KEYS);
  if (cause !== undefined && !(Number.isInteger(cause) && cause >= 1 && cause <= 127)) {
    throw new SessionError('INVALID_ARGUMENT', `cause must be a Q.850 cause from 1 to 127, not ${cause}`);
  }
  const headers = [...customHeaders(custom), ...customHeaders({ Reason: cause ? `Q.850;cause=${cause}` : undefined })];
  if (call.isAnswered) call.finish({ reason: 'hangup', by: 'local', headers });
  else if (call.direction === 'outgoing') call.finish({ reason: 'cancelled', by: 'local', status: 487, headers });
  else call.finish({ reason: 'rejected', by: 'local', status: 603, headers });
  return call.ended;
}
