import type { BranchRecord, LegRecord } from '../record.ts';

/** What a far end means when it refuses an INVITE. */
export type Meaning = 'no-answer' | 'busy' | 'declined' | 'unavailable' | 'unknown-number' | 'fault';

/** The Q.850 causes that say more than the status that they come with (RFC 3398 §8.2.6.1). */
const BY_CAUSE: Readonly<Record<number, Meaning>> = {
  1: 'unknown-number', // Unallocated number
  17: 'busy',
  19: 'no-answer',
  20: 'unavailable', // Subscriber absent
  21: 'declined',
  22: 'unknown-number', // Number changed
  27: 'fault', // Destination out of order
  28: 'unknown-number', // Address incomplete
  34: 'fault', // No circuit available
  38: 'fault', // Network out of order
  41: 'fault', // Temporary failure
  42: 'fault', // Congestion
};
const NO_USER_RESPONDING = 18;

const BY_STATUS: Readonly<Record<number, Meaning>> = {
  402: 'declined',
  403: 'declined',
  404: 'unknown-number',
  410: 'unknown-number',
  433: 'declined', // Anonymity Disallowed
  484: 'unknown-number',
  485: 'unknown-number',
  486: 'busy',
  487: 'no-answer',
  600: 'busy',
  603: 'declined',
  604: 'unknown-number',
  607: 'declined', // Unwanted
  608: 'declined', // Rejected by an intermediary
};

/** The meaning of a branch's final response. Its leg has the Q.850 cause, if this is the response that ended it. */
export function meaningOf({ status = 0, rangAt, party }: BranchRecord, { end }: LegRecord): Meaning {
  if (status === 401 || status === 407) return 'fault';
  const cause = (end?.by === 'remote' && end.status === status && end.cause) || 0;
  const byCause = BY_CAUSE[cause];
  if (byCause) return byCause;
  const isTimeout = status === 408 || status === 480 || cause === NO_USER_RESPONDING;
  if (isTimeout && rangAt !== undefined) return 'no-answer';
  if (cause === NO_USER_RESPONDING) return 'unavailable';
  // A phone that is set to "do not disturb" says 480 at once.
  if (status === 480) return party.user === undefined ? 'unavailable' : 'declined';
  return BY_STATUS[status] ?? 'fault';
}
