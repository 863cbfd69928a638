import type { Sdp, SdpMedia } from './description.ts';

/** The order of lines is fixed by their letter (RFC 8866 §5). */
const SESSION_ORDER = 'vosiuepcbtrzka';
const MEDIA_ORDER = 'micbka';

/** Writes a description. The first section's address goes at the session level, where every device looks for it. */
export function writeSdp({ origin, name, media, otherLines = [] }: Sdp): string {
  const address = media.find((section) => section.address !== undefined)?.address;
  const head = [
    'v=0',
    `o=${origin.username} ${origin.sessionId} ${origin.version} ${connection(origin.address)}`,
    `s=${name}`,
    ...(address === undefined ? [] : [`c=${connection(address)}`]),
    't=0 0',
  ];
  const lines = merge(head, otherLines, SESSION_ORDER);
  for (const section of media)
    lines.push(...merge(sectionLines(section, address), section.otherLines ?? [], MEDIA_ORDER));
  return `${lines.join('\r\n')}\r\n`;
}

function sectionLines(section: SdpMedia, sessionAddress: string | undefined): string[] {
  const { address, rtcp, fingerprint } = section;
  const lines = [[`m=${section.kind}`, section.port, section.protocol, ...section.formats].join(' ')];
  const attribute = (name: string, value: string | number | undefined): void => {
    if (value !== undefined) lines.push(`a=${name}:${value}`);
  };
  if (address !== undefined && address !== sessionAddress) lines.push(`c=${connection(address)}`);
  attribute('mid', section.mid);
  for (const { payloadType, name, clockRate, channels, fmtp } of section.codecs) {
    attribute('rtpmap', `${payloadType} ${name}/${clockRate}${channels === undefined ? '' : `/${channels}`}`);
    if (fmtp) attribute('fmtp', `${payloadType} ${fmtp}`);
  }
  attribute('ptime', section.ptimeMs);
  attribute('maxptime', section.maxPtimeMs);
  attribute('rtcp', rtcp?.address === undefined ? rtcp?.port : `${rtcp.port} ${connection(rtcp.address)}`);
  if (section.rtcpMux) lines.push('a=rtcp-mux');
  for (const { tag, suite, keyParameters, sessionParameters } of section.crypto ?? []) {
    attribute('crypto', [tag, suite, keyParameters, ...sessionParameters].join(' '));
  }
  attribute('ice-ufrag', section.iceUfrag);
  attribute('ice-pwd', section.icePassword);
  attribute('fingerprint', fingerprint && `${fingerprint.algorithm} ${fingerprint.value}`);
  if (section.direction) lines.push(`a=${section.direction}`);
  return lines;
}

function connection(address: string): string {
  return `IN ${address.includes(':') ? 'IP6' : 'IP4'} ${address}`;
}

function merge(lines: string[], others: readonly string[], order: string): string[] {
  if (others.length === 0) return lines;
  const rank = (line: string): number => order.indexOf(line.charAt(0));
  return [...lines, ...others.filter((line) => rank(line) >= 0)].sort((a, b) => rank(a) - rank(b));
}
