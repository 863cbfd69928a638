import type { Finding, FindingCode } from './diagnosis/finding.ts';
import type { CallSummary, LegMedia } from './record.ts';

const LOWEST_MOS = 1;

/** The diagnoses that say that someone could not be heard at all. */
export const SILENCE_CODES: readonly FindingCode[] = ['no-audio', 'audio-refused', 'ice-failed', 'dtls-failed'];

function hasSilence(findings: readonly Finding[]): boolean {
  return findings.some(({ code }) => SILENCE_CODES.includes(code));
}

/** A call is as good as its worst direction. */
export function mosOf(media: readonly LegMedia[], findings: readonly Finding[]): number | undefined {
  if (hasSilence(findings)) return LOWEST_MOS;
  const unmeasured = Number.POSITIVE_INFINITY;
  const worst = Math.min(
    ...media.map(({ inbound, outbound }) => Math.min(inbound.mos ?? unmeasured, outbound.mos ?? unmeasured)),
  );
  return worst === unmeasured ? undefined : worst;
}

/** Version 0.1 stored a call with one-way audio with the MOS of the direction that worked. */
export function withCorrectedMos<Stored extends CallSummary>(record: Stored): Stored {
  return hasSilence(record.findings) ? { ...record, mos: LOWEST_MOS } : record;
}
