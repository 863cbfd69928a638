import type { Clock, Timer } from '@tipring/runtime';
import {
  type HeaderField,
  parseInteger,
  parseParameterized,
  type SipMessage,
  type SipRequest,
  type SipResponse,
} from '@tipring/sip-core';
import type { Refusal } from '../request/incoming.ts';

export interface StoredTimer {
  readonly minimumS: number;
  /** `since` is the last refresh, in milliseconds since 1970. */
  readonly terms?: { readonly seconds: number; readonly weRefresh: boolean; readonly since: number } | undefined;
}

/** RFC 4028 §4. */
const MINIMUM_S = 90;
/** A peer that asks for less than the minimum is refreshed as it asks, down to this interval. */
const FLOOR_S = 10;
const MAX_RAISES = 3;
/** The least time that a session has after a restart. It is enough for one refresh by either side. */
const GRACE_AFTER_RESTART_MS = 32_000;

function read(message: SipMessage, name: string): { seconds: number; refresher: string | undefined } | undefined {
  const header = parseParameterized(message.headers.get(name));
  const seconds = parseInteger(header?.value);
  return seconds ? { seconds, refresher: header?.params.get('refresher')?.toLowerCase() } : undefined;
}

function supportsTimer({ headers }: SipRequest): boolean {
  return headers.hasToken('supported', 'timer') || headers.hasToken('require', 'timer');
}

export function sessionTimerRefusal(request: SipRequest): Refusal | undefined {
  const isTooShort = (read(request, 'session-expires')?.seconds ?? MINIMUM_S) < MINIMUM_S;
  return isTooShort && supportsTimer(request) ? { status: 422, headers: [['Min-SE', String(MINIMUM_S)]] } : undefined;
}

/** RFC 4028. `uac` and `uas` name the two ends of one transaction, not of the call, so every refresh settles the roles anew. */
export class SessionTimer {
  readonly #clock: Clock;
  readonly #preferredS: number | undefined;
  readonly #session: { refresh(): Promise<void>; expire(): void };
  #minimumS = MINIMUM_S;
  #raises = 0;
  #current: StoredTimer['terms'];
  #refreshing: Timer | undefined;
  #expiry: Timer | undefined;

  constructor(clock: Clock, preferredMs: number | undefined, session: { refresh(): Promise<void>; expire(): void }) {
    this.#clock = clock;
    this.#preferredS = preferredMs && Math.round(preferredMs / 1000);
    this.#session = session;
  }

  requestHeaders(): HeaderField[] {
    const seconds = this.#current?.seconds ?? this.#preferredS ?? (this.#raises > 0 ? this.#minimumS : undefined);
    if (seconds === undefined) return [];
    const refresher = this.#current ? `;refresher=${this.#current.weRefresh ? 'uac' : 'uas'}` : '';
    return [
      ['Session-Expires', `${Math.max(seconds, this.#minimumS)}${refresher}`],
      ['Min-SE', String(this.#minimumS)],
    ];
  }

  /** Whether this is a 422 that a longer interval will satisfy. */
  raiseMinimum(response: SipResponse): boolean {
    const seconds = response.status === 422 ? read(response, 'min-se')?.seconds : undefined;
    if (!seconds || this.#raises++ >= MAX_RAISES) return false;
    this.#minimumS = Math.max(this.#minimumS, seconds);
    return true;
  }

  /** Takes the terms in a 2xx to our request. If we want a timer and the peer has none, we refresh (§7.2). */
  adopt(response: SipResponse): void {
    const terms = read(response, 'session-expires');
    this.#run(
      terms?.seconds ?? (this.#preferredS && Math.max(this.#preferredS, this.#minimumS)),
      terms?.refresher !== 'uas',
    );
  }

  /** Settles the terms for the peer's request (§9), and gives the headers for our 2xx. */
  grant(request: SipRequest): HeaderField[] {
    const asked = read(request, 'session-expires');
    const isSupported = supportsTimer(request);
    this.#minimumS = Math.max(this.#minimumS, read(request, 'min-se')?.seconds ?? 0);
    const seconds = asked?.seconds ?? (this.#preferredS && Math.max(this.#preferredS, this.#minimumS));
    const theyRefresh = isSupported && asked !== undefined && asked.refresher !== 'uas';
    this.#run(seconds, !theyRefresh);
    if (seconds === undefined) return [];
    const expires: HeaderField = ['Session-Expires', `${seconds};refresher=${theyRefresh ? 'uac' : 'uas'}`];
    return isSupported ? [expires, ['Require', 'timer']] : [expires];
  }

  snapshot(): StoredTimer {
    return { minimumS: this.#minimumS, terms: this.#current };
  }

  restore({ minimumS, terms }: StoredTimer): void {
    this.#minimumS = minimumS;
    if (terms) this.#run(terms.seconds, terms.weRefresh, Math.max(0, this.#clock.wallTime() - terms.since));
  }

  stop(): void {
    this.#current = undefined;
    this.#refreshing?.cancel();
    this.#expiry?.cancel();
  }

  /** Starts the timers for the refresh and for the expiry (§10). */
  #run(seconds: number | undefined, weRefresh: boolean, ageMs = 0): void {
    this.stop();
    if (seconds === undefined) return;
    const terms = { seconds, weRefresh, since: this.#clock.wallTime() - ageMs };
    const intervalMs = 1000 * Math.max(seconds, FLOOR_S);
    const fullMs = weRefresh ? intervalMs : intervalMs - Math.min(32_000, intervalMs / 3);
    const lifeMs = ageMs > 0 ? Math.max(fullMs - ageMs, GRACE_AFTER_RESTART_MS) : fullMs;
    const refreshIn = (delayMs: number): void => {
      this.#refreshing = this.#clock.setTimer(
        delayMs,
        () => void this.#session.refresh().then(refreshHalfway, refreshHalfway),
      );
    };
    const expiresAt = this.#clock.now() + lifeMs;
    const refreshHalfway = (): void => {
      const leftMs = expiresAt - this.#clock.now();
      // A refresh that succeeds brings new terms. One that is refused is tried again.
      if (this.#current === terms && leftMs >= 4000) refreshIn(leftMs / 2);
    };
    this.#current = terms;
    this.#expiry = this.#clock.setTimer(lifeMs, () => this.#session.expire());
    if (weRefresh) refreshIn(Math.max(0, intervalMs / 2 - ageMs));
  }
}
