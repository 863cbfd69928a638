import { SipRequest } from '@tipring/sip-core';
import { expect, test } from 'vitest';
import { traceOf } from '../src/trace.ts';

const at = { address: '192.0.2.1', port: 5060 };
const flow = { transport: 'udp', local: at, remote: at };

test.each([
  ['plain', 'alice', 'hunter2'],
  ['long', 'a'.repeat(100), 'hunter2'.repeat(20)],
  ['not in ASCII', 'alice', 'voilà\u2003hunter2'],
])('a password in a URI is overwritten: %s', (_, user, password) => {
  const headers = {
    Via: 'SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1',
    From: '<sip:alice@192.0.2.1>;tag=1',
    To: '<sip:bob@192.0.2.1>',
    'Call-ID': 'one',
    CSeq: '1 REFER',
    'Refer-To': `<sip:${user}:${password}@192.0.2.2>`,
  };
  const { message } = traceOf('in', new SipRequest('REFER', 'sip:bob@192.0.2.1', { headers }), flow);
  expect(message.headers.get('refer-to')).toBe(`<sip:${user}:${'x'.repeat(Buffer.byteLength(password))}@192.0.2.2>`);
});
