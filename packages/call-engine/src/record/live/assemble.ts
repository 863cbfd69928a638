import { diagnose } from '../diagnosis/diagnose.ts';
import type { CallOutcome, CallRecord, LegRecord, RecordedEnd, RecordedParty } from '../record.ts';

/** What a record is worked out from. */
export interface Facts
  extends Pick<CallRecord, 'from' | 'messages' | 'omittedMessages' | 'relatedIds' | 'recordings' | 'data'> {
  readonly legs: readonly [LegRecord, ...LegRecord[]];
  /** The number first dialled. */
  readonly dialled: string;
  /** Whether the first leg only rang a user, whose call the second leg then placed. */
  readonly isClickToCall?: boolean;
  /** The legs in the order in which they began to end, once all have ended. */
  readonly ended: readonly LegRecord[] | undefined;
}

/** These say that something is broken, and not that someone will not take the call. */
const FAULTS = [408, 440, 482, 483, 488, 606];

/** Above every score. */
const NONE = Number.POSITIVE_INFINITY;

/** One leg's end brings about another's within this. */
const CHAIN_MS = 2000;

function outcomeOf({ reason, status = 0 }: RecordedEnd): CallOutcome {
  if (reason === 'cancelled' || reason === 'no-answer') return 'missed';
  if (reason === 'redirected') return 'redirected';
  if (reason !== 'rejected' || FAULTS.includes(status) || (status >= 500 && status < 600)) return 'failed';
  return status === 486 || status === 600 ? 'busy' : 'rejected';
}

/** The leg whose end brought about that of the call: the last to end of its own accord. */
function causeAmong(ended: readonly LegRecord[], own: readonly LegRecord[]): LegRecord | undefined {
  const legs = ended.filter((leg) => own.includes(leg) || leg.parent === undefined);
  const last = legs.at(-1);
  const isRecent = ({ endedAt = 0 }: LegRecord): boolean => (last?.endedAt ?? 0) - endedAt < CHAIN_MS;
  const isCause = ({ end }: LegRecord): boolean =>
    end?.by !== 'peer' && end?.reason !== 'transferred' && end?.reason !== 'replaced';
  const cause = legs.findLast((leg) => isCause(leg) && isRecent(leg)) ?? last;
  if (cause?.end?.by !== 'local' || cause.end.reason !== 'hangup') return cause;
  // The program hangs up on a caller because whoever it had dialled for them has gone.
  const hasLeft = (leg: LegRecord): boolean =>
    leg.parent !== undefined && leg.answeredAt !== undefined && leg.end?.by === 'remote' && isRecent(leg);
  return ended.slice(0, ended.indexOf(cause)).findLast(hasLeft) ?? cause;
}

function endOf(ended: readonly LegRecord[], own: readonly LegRecord[]): RecordedEnd {
  const leg = causeAmong(ended, own);
  const { reason = 'error', by, cause } = leg?.end ?? {};
  const isCallersLeg = own[0]?.direction === 'incoming' && own.some((each) => each === leg);
  // After an attended transfer, the peer is a leg of another record.
  const isCaller = isCallersLeg === (by === 'remote');
  const status = ended.findLast((each) => own.includes(each))?.end?.status;
  return { by: by === 'local' ? 'switch' : isCaller ? 'caller' : 'callee', reason, status, cause };
}

/** Whoever answered, or else whoever was rung last. */
function calleeOf(legs: readonly LegRecord[], dialled: string): RecordedParty {
  const called = legs.filter(({ direction }) => direction === 'outgoing');
  const leg =
    called.find(({ answeredAt }) => answeredAt !== undefined) ??
    called.findLast((each) => each === legs[0] || each.parent === undefined);
  return { ...leg?.party, number: dialled };
}

export function assemble(facts: Facts, now: number): CallRecord {
  const { legs, ended, messages, omittedMessages } = facts;
  const [first] = legs;
  const counts = (leg: LegRecord): boolean => !facts.isClickToCall || leg !== first;
  // A redirect or a transfer hands the first leg's dialog on to another.
  const own = legs
    .filter(counts)
    .filter((leg) => leg === first || (leg.replaces !== undefined && leg.sipCallId === first.sipCallId));
  const answeredAt = own.find((leg) => leg.answeredAt !== undefined)?.answeredAt;
  const endedAt = ended?.at(-1)?.endedAt;
  const end = ended && endOf(ended.filter(counts), own);
  const media = legs.map((leg) => leg.media).filter((each) => each !== undefined);
  const worst = Math.min(...media.map(({ inbound, outbound }) => Math.min(inbound.mos ?? NONE, outbound.mos ?? NONE)));
  return {
    id: first.id,
    direction: first.direction,
    from: facts.from,
    to: calleeOf(legs.filter(counts), facts.dialled),
    startedAt: first.startedAt,
    answeredAt,
    endedAt,
    durationMs: answeredAt === undefined ? 0 : Math.max(0, (endedAt ?? now) - answeredAt),
    outcome: end && (answeredAt === undefined ? outcomeOf(end) : 'answered'),
    end: end && answeredAt !== undefined ? { ...end, status: undefined } : end,
    codecs: [...new Set(media.map(({ codec }) => codec))],
    mos: worst === NONE ? undefined : worst,
    findings: diagnose({ legs, messages, omittedMessages }),
    recordings: facts.recordings,
    data: facts.data,
    legs,
    messages,
    omittedMessages,
    relatedIds: facts.relatedIds,
  };
}
