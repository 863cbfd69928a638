import type { CallSummary, LegRecord } from './record.ts';

/** Whether a call's audio was encrypted, and if only in part, with whom it was not. */
export function encryptionOf(legs: readonly LegRecord[]): Pick<CallSummary, 'encryption' | 'unencrypted'> {
  const clear = legs.filter(({ media }) => media?.encryption === 'none');
  const isAnyEncrypted = legs.some(({ media }) => media !== undefined && media.encryption !== 'none');
  if (clear.length === 0) return isAnyEncrypted ? { encryption: 'full' } : {};
  if (!isAnyEncrypted) return { encryption: 'none' };
  const names = clear.map(({ party }) => party.user ?? party.trunk ?? party.number);
  return { encryption: 'partial', unencrypted: [...new Set(names)] };
}
