import type { Flow, Transport } from '@tipring/dialog-core';
import type { Endpoint } from '@tipring/runtime';
import { type HeaderField, parseMessage, type SipMessage, SipRequest, SipResponse, type Uri } from '@tipring/sip-core';

/** One SIP message on the wire. */
export interface SipTrace {
  readonly direction: 'in' | 'out';
  readonly transport: Transport;
  readonly local: Endpoint;
  readonly remote: Endpoint;
  /** With digest responses, passwords and SRTP keys overwritten by as many `x`. */
  readonly message: SipMessage;
}

/** One of the phones or URIs that an outgoing leg rings. Each has a Call-ID of its own. */
export interface Branch {
  readonly sipCallId: string;
  readonly target: Uri;
  /** Whose registered phone it is. */
  readonly user: string | undefined;
  readonly trunk: string | undefined;
}

const SECRETS = [
  /(\b(?:response|rspauth)\s*=\s*"?)([\da-f]{16,})/gi,
  /(authorization\s*:\s*(?:basic|bearer)\s+)(\S+)/gi,
  /(\binline:)([\w+/=]+)/gi,
  /(^(?:a=ice-pwd:|a=key-mgmt:\S+ |k=))(\S+)/gim,
  /(\bsips?:[^ \t\r\n:@<>;]+:)([^ \t\r\n:@<>;]+)(?=@)/gi,
];

/** Most messages hold no secret, which this finds out in one pass. */
const SIGN_OF_SECRET =
  /response\s*=|rspauth|authorization|inline:|=ice-pwd|=key-mgmt|\nk=|sips?:[^\n:@<>;]*:[^\n:@<>;]+@/i;

function mask(text: string): string {
  return SECRETS.reduce(
    (all, secret) => all.replace(secret, (_, label, value) => label + 'x'.repeat(value.length)),
    text,
  );
}

function masked(message: SipMessage): SipMessage {
  if (!SIGN_OF_SECRET.test(message.toString())) return message;
  const parsed = parseMessage(Buffer.from(mask(message.toBuffer().toString('latin1')), 'latin1'));
  if (parsed.ok) return parsed.message;
  // Our refusal of a malformed request repeats its headers, and so is malformed too.
  const headers = [...message.headers].map(([name, value]): HeaderField => [name, mask(value)]);
  const init = { headers: headers.filter(([name]) => !/authorization/i.test(name)) };
  return message.kind === 'response'
    ? new SipResponse(message.status, { ...init, reason: message.reason })
    : new SipRequest(message.method, mask(String(message.uri)), init);
}

export function traceOf(direction: 'in' | 'out', message: SipMessage, { transport, local, remote }: Flow): SipTrace {
  const { address, port } = remote;
  return { direction, transport, local, remote: { address, port }, message: masked(message) };
}
