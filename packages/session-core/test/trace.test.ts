import { SipRequest } from '@tipring/sip-core';
import { expect, test } from 'vitest';
import { traceOf } from '../src/model/trace.ts';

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

test.each([
  ['INFO', 'application/dtmf-relay', 'Signal=7\r\nDuration=160\r\n', 'Signal=x\r\nDuration=160\r\n'],
  ['INFO', 'Application/DTMF', '7', 'x'],
  ['INFO', 'audio/telephone-event', '\x07\x8a\x03\x20', 'xxxx'],
  ['INFO', 'text/plain', 'signal: 7', 'signal: x'],
  ['INFO', 'application/vnd.nortelnetworks.digits', 'd=7\r\n', 'xxx\r\n'],
  ['INFO', 'multipart/mixed;boundary=b', '--b\r\nc: application/dtmf\r\n\r\n7', `xxx\r\n${'x'.repeat(19)}\r\n\r\nx`],
  ['NOTIFY', 'audio/telephone-event', '\x0a\x8a\x03\x20', 'xxxx'],
  ['NOTIFY', 'application/kpml-response+xml', '<k digits="7"/>', 'x'.repeat(15)],
  ['INFO', 'application/media_control+xml', '<picture_fast_update/>', '<picture_fast_update/>'],
])('a key in %s of the type %s is overwritten, and nothing else is', (method, type, body, masked) => {
  const headers = {
    Via: 'SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1',
    From: '<sip:alice@192.0.2.1>;tag=1',
    To: '<sip:bob@192.0.2.1>;tag=2',
    'Call-ID': 'one',
    CSeq: `2 ${method}`,
    'Content-Type': type,
  };
  const request = new SipRequest(method, 'sip:bob@192.0.2.1', { headers, body: Buffer.from(body, 'latin1') });
  const { message } = traceOf('in', request, flow);
  expect([message.headers.get('content-type'), message.body.toString('latin1')]).toEqual([type, masked]);
});

test("a REGISTER's digest is overwritten, also in a copy of its trace", () => {
  const headers = {
    Via: 'SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1',
    From: '<sip:alice@192.0.2.1>;tag=1',
    To: '<sip:alice@192.0.2.1>',
    'Call-ID': 'one',
    CSeq: '2 REGISTER',
    Authorization: `Digest username="alice", response="${'a'.repeat(32)}"`,
  };
  const { method, message } = { ...traceOf('in', new SipRequest('REGISTER', 'sip:192.0.2.1', { headers }), flow) };
  expect([method, message.headers.get('authorization')]).toEqual([
    'REGISTER',
    `Digest username="alice", response="${'x'.repeat(32)}"`,
  ]);
});
