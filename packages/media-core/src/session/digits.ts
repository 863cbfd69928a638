import type { Clock, KnownKeys, Timer } from '@tipring/runtime';
import { checkDigits, checkNumber } from '../arguments.ts';
import type { WorkerLink } from '../engine/link.ts';
import { MediaError } from '../error.ts';
import { MAX_QUEUED_DIGITS } from '../worker/send/dtmf-sender.ts';
import { TypeAhead } from './type-ahead.ts';

/** The length, spacing and level of the digits that we send. */
export interface SendDtmfOptions {
  /** 40 to 10,000. Default 100. */
  readonly durationMs?: number | undefined;
  /** The pause after each. Default 80. */
  readonly gapMs?: number | undefined;
  /** What telephone events give as their level, from 0 to 63 dB below 0 dBm0. Default 10. */
  readonly volume?: number | undefined;
}

export const SEND_DTMF_OPTION_KEYS: KnownKeys<SendDtmfOptions> = { durationMs: 1, gapMs: 1, volume: 1 };

/** Whether all digits were sent before the end. */
export interface SendDtmfResult {
  readonly reason: 'finished' | 'closed';
}

/** When the collection of digits ends. */
export interface CollectOptions {
  /** Default 128. */
  readonly maxDigits?: number | undefined;
  /** Each of these keys ends the input, and is left out of it. Default `#`; an empty string for none. */
  readonly terminator?: string | undefined;
  /** How long to wait for the first digit. Default 5,000. */
  readonly timeoutMs?: number | undefined;
  /** How long to wait for each further one. Default 3,000. */
  readonly interDigitTimeoutMs?: number | undefined;
  /** Whether keys pressed during the latest prompts, or in the last 30 seconds, count. Default true. */
  readonly typeAhead?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

export const COLLECT_OPTION_KEYS: KnownKeys<CollectOptions> = {
  maxDigits: 1,
  terminator: 1,
  timeoutMs: 1,
  interDigitTimeoutMs: 1,
  typeAhead: 1,
  signal: 1,
};

/** The digits that were keyed in, and why there are no more. */
export interface CollectResult {
  readonly digits: string;
  /** `stopped`: by the signal, or by a newer `collectDigits`. */
  readonly reason: 'max-digits' | 'terminator' | 'timeout' | 'stopped' | 'closed';
}

const MAX_DIGITS = 128;

interface Collection {
  take(digit: string): void;
  finish(reason: CollectResult['reason']): void;
}

/** One session's digits: those on their way out, and those that have come and are not yet collected. */
export class Digits {
  readonly typeAhead: TypeAhead;
  readonly #link: WorkerLink;
  readonly #clock: Clock;
  #collection: Collection | undefined;
  #unsent = 0;
  #isClosed = false;

  constructor(link: WorkerLink, clock: Clock) {
    this.typeAhead = new TypeAhead(clock);
    this.#link = link;
    this.#clock = clock;
  }

  async send(
    text: string,
    { durationMs = 100, gapMs = 80, volume = 10 }: SendDtmfOptions = {},
  ): Promise<SendDtmfResult> {
    const digits = checkDigits('digits', text);
    checkNumber('durationMs', durationMs, 40, 10_000);
    checkNumber('gapMs', gapMs, 0, 10_000);
    checkNumber('volume', volume, 0, 63);
    if (digits === '') return { reason: 'finished' };
    if (this.#unsent + digits.length > MAX_QUEUED_DIGITS) {
      throw new MediaError('RESOURCE_EXHAUSTED', `At most ${MAX_QUEUED_DIGITS} digits can wait to be sent`);
    }
    this.#unsent += digits.length;
    const isSent = await this.#link.request({ type: 'press', digits, durationMs, gapMs, volume });
    this.#unsent -= digits.length;
    return { reason: isSent ? 'finished' : 'closed' };
  }

  receive(digit: string): void {
    if (this.#collection) this.#collection.take(digit);
    else this.typeAhead.add(digit);
  }

  async collect(options: CollectOptions = {}): Promise<CollectResult> {
    const { maxDigits = MAX_DIGITS, timeoutMs = 5000, interDigitTimeoutMs = 3000, typeAhead = true, signal } = options;
    const terminator = checkDigits('terminator', options.terminator ?? '#');
    checkNumber('maxDigits', maxDigits, 1, MAX_DIGITS);
    checkNumber('timeoutMs', timeoutMs, 0, Number.POSITIVE_INFINITY);
    checkNumber('interDigitTimeoutMs', interDigitTimeoutMs, 0, Number.POSITIVE_INFINITY);
    if (signal?.aborted) return { digits: '', reason: 'stopped' };
    this.#collection?.finish('stopped');
    if (!typeAhead) this.typeAhead.clear();

    return new Promise((resolve) => {
      let digits = '';
      let timer: Timer | undefined;
      const stop = (): void => finish('stopped');
      const finish = (reason: CollectResult['reason']): void => {
        timer?.cancel();
        signal?.removeEventListener('abort', stop);
        this.#collection = undefined;
        resolve({ digits, reason });
      };
      const wait = (delayMs: number): void => {
        timer?.cancel();
        if (Number.isFinite(delayMs)) timer = this.#clock.setTimer(delayMs, () => finish('timeout'));
      };
      const take = (digit: string): void => {
        const isTerminator = terminator.includes(digit);
        if (!isTerminator) digits += digit;
        if (isTerminator || digits.length >= maxDigits) finish(isTerminator ? 'terminator' : 'max-digits');
        else wait(interDigitTimeoutMs);
      };
      this.#collection = { take, finish };
      signal?.addEventListener('abort', stop);
      wait(timeoutMs);
      while (this.#collection) {
        const digit = this.typeAhead.take();
        if (digit === undefined) break;
        take(digit);
      }
      if (this.#isClosed) this.#collection?.finish('closed');
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#collection?.finish('closed');
  }
}
