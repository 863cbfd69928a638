import type { Clock, Timer } from '@tipring/runtime';
import type { Checkpoint } from '../worker/checkpoint.ts';
import type { Link } from './link.ts';
import type { WorkerHandle } from './worker-handle.ts';

/** A leg with its ports bound, which no session has yet. */
export interface OpenLeg {
  readonly link: Link;
  readonly port: number;
  readonly checkpoint: Checkpoint;
}

export interface LegSupplier {
  /** Pairs of ports. */
  readonly available: number;
  open(worker: WorkerHandle, address: string): Promise<OpenLeg>;
  discard(leg: OpenLeg): void;
}

const PERIOD_MS = 500;
/** In one period. Fewer are opened one by one. */
const BUSY_FROM_LEGS = 32;
const BATCH = 16;
/** The last ports go to whoever needs them now. */
const LEAST_FREE_PORTS = 256;

interface Stock {
  readonly worker: WorkerHandle;
  readonly address: string;
  readonly legs: OpenLeg[];
  ordered: number;
  asked: number;
  isBusy: boolean;
}

/**
 * While sessions are being opened at a high rate, has a worker open legs ahead of them, many at once. A call then waits
 * for no thread, and wakes four fewer (`npm run bench -- calls`). Once the rate falls, the legs are closed again.
 */
export class Spares {
  readonly #clock: Clock;
  readonly #supplier: LegSupplier;
  readonly #stocks = new Set<Stock>();
  #review: Timer | undefined;

  constructor(clock: Clock, supplier: LegSupplier) {
    this.#clock = clock;
    this.#supplier = supplier;
  }

  /** Nothing, if the caller must open its own. */
  take(worker: WorkerHandle, address: string): OpenLeg | undefined {
    const stock = this.#stockOf(worker, address);
    const { legs } = stock;
    stock.isBusy ||= stock.asked >= BUSY_FROM_LEGS;
    stock.asked++;
    // They died with their worker.
    while (legs[0]?.link.isClosed) this.#supplier.discard(legs.shift() as OpenLeg);
    const isLow = legs.length + stock.ordered <= BATCH / 2;
    if (stock.isBusy && isLow && this.#supplier.available > LEAST_FREE_PORTS) this.#order(stock);
    this.#review ??= this.#clock.setTimer(PERIOD_MS, () => this.#endPeriod());
    return legs.shift();
  }

  close(): void {
    this.#review?.cancel();
    for (const stock of this.#stocks) this.#drop(stock);
  }

  #stockOf(worker: WorkerHandle, address: string): Stock {
    for (const stock of this.#stocks) if (stock.worker === worker && stock.address === address) return stock;
    const stock = { worker, address, legs: [], ordered: 0, asked: 0, isBusy: false };
    this.#stocks.add(stock);
    return stock;
  }

  #order(stock: Stock): void {
    const store = (leg: OpenLeg): void => {
      stock.ordered--;
      if (this.#stocks.has(stock)) stock.legs.push(leg);
      else this.#supplier.discard(leg);
    };
    // Whoever then opens a leg for itself learns the cause.
    const giveUp = (): void => this.#drop(stock);
    stock.ordered += BATCH;
    for (let count = 0; count < BATCH; count++) this.#supplier.open(stock.worker, stock.address).then(store, giveUp);
  }

  #endPeriod(): void {
    for (const stock of this.#stocks) {
      if (stock.asked < BUSY_FROM_LEGS) this.#drop(stock);
      stock.asked = 0;
    }
    this.#review = this.#stocks.size > 0 ? this.#clock.setTimer(PERIOD_MS, () => this.#endPeriod()) : undefined;
  }

  #drop(stock: Stock): void {
    this.#stocks.delete(stock);
    for (const leg of stock.legs.splice(0)) this.#supplier.discard(leg);
  }
}
