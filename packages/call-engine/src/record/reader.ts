import type { Clock, Logger, Timer } from '@tipring/runtime';
import { EngineError } from '../error.ts';

const RETRY_MS = 5000;

/**
 * Reads from a store, and knows whether that works. A damaged file fails some reads and not others, so a failure stands
 * until the very read that failed has been tried again with success.
 */
export class RecordReader {
  /** Why a read has failed. */
  problem: string | undefined;
  readonly #clock: Clock;
  readonly #logger: Logger;
  #retry: Timer | undefined;
  #isClosed = false;

  constructor(clock: Clock, logger: Logger) {
    this.#clock = clock;
    this.#logger = logger;
  }

  /** Rejects with `INVALID_QUERY` or `STORE_FAILED`. */
  async read<Result>(ask: () => Promise<Result>): Promise<Result> {
    try {
      return await ask();
    } catch (err) {
      if (err instanceof EngineError && err.code === 'INVALID_QUERY') throw err;
      const message = err instanceof Error ? err.message : String(err);
      if (this.problem === undefined) {
        this.problem = message;
        this.#logger.error({ err }, 'Call records cannot be read; calls go on');
        this.#retryLater(ask);
      }
      throw new EngineError('STORE_FAILED', message);
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#retry?.cancel();
  }

  #retryLater(ask: () => Promise<unknown>): void {
    if (this.#isClosed) return;
    const onSuccess = (): void => {
      this.problem = undefined;
      this.#logger.info({}, 'Call records can be read again');
    };
    this.#retry = this.#clock.setTimer(RETRY_MS, () => void ask().then(onSuccess, () => this.#retryLater(ask)));
  }
}
