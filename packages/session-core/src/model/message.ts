import type { Source } from '@tipring/dialog-core';
import type { Address, Uri } from '@tipring/sip-core';
import type { Body } from './body.ts';
import type { ProvenIdentity } from './identity.ts';

/** The final response to a request. If none came, 408; if it could not be sent, 503; if the call ended first, 487. */
export interface Reply {
  readonly status: number;
  readonly reason: string;
}

/** A MESSAGE outside any call (RFC 3428). */
export interface IncomingMessage extends Body, ProvenIdentity {
  readonly target: Uri;
  readonly from: Address;
  readonly to: Address;
  readonly source: Source;
}
