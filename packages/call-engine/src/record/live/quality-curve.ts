import type { QualitySample, StreamQuality } from '../record.ts';

/** A sample's numbers: its time, its round trip, and then three for each direction. NaN stands for none. */
const AT = 0;
const ROUND_TRIP = 1;
const DIRECTIONS = { inbound: 2, outbound: 5 };
const FIGURES = { mos: 0, lossPercent: 1, jitterMs: 2 };
const WIDTH = 8;

export type Direction = keyof typeof DIRECTIONS;

export function rounded(value: number | undefined): number | undefined {
  return value === undefined ? undefined : Math.round(100 * value) / 100;
}

/** A leg's samples, as bare numbers. As objects, those of a ten-minute call would take more memory than all the rest of it. */
export class QualityCurve {
  #numbers: number[] = [];

  get length(): number {
    return this.#numbers.length / WIDTH;
  }

  get samples(): QualitySample[] {
    const samples: QualitySample[] = [];
    for (let start = 0; start < this.#numbers.length; start += WIDTH) samples.push(this.#sampleAt(start));
    return samples;
  }

  get latest(): QualitySample | undefined {
    return this.length > 0 ? this.#sampleAt(this.#numbers.length - WIDTH) : undefined;
  }

  add({ at, roundTripMs, inbound, outbound }: QualitySample): void {
    this.#numbers.push(at, roundTripMs ?? Number.NaN);
    for (const { mos = Number.NaN, lossPercent = Number.NaN, jitterMs = Number.NaN } of [inbound, outbound])
      this.#numbers.push(mos, lossPercent, jitterMs);
  }

  /** Makes each two neighbours one, with their means and the later one's time. */
  halve(): void {
    const halved: number[] = [];
    for (let start = 0; start < this.#numbers.length; start += 2 * WIDTH) {
      for (let column = 0; column < WIDTH; column++) {
        const [first, second] = [this.#read(start + column), this.#read(start + WIDTH + column)];
        const isMean = column !== AT && first !== undefined && second !== undefined;
        halved.push((isMean ? rounded((first + second) / 2) : (second ?? first)) ?? Number.NaN);
      }
    }
    this.#numbers = halved;
  }

  /** Over the samples that have that figure. */
  meanOf(direction: Direction, figure: keyof StreamQuality): number | undefined {
    let [sum, count] = [0, 0];
    for (let index = DIRECTIONS[direction] + FIGURES[figure]; index < this.#numbers.length; index += WIDTH) {
      const value = this.#read(index);
      if (value === undefined) continue;
      sum += value;
      count++;
    }
    return count > 0 ? sum / count : undefined;
  }

  #sampleAt(start: number): QualitySample {
    return {
      at: this.#numbers[start + AT] as number,
      inbound: this.#streamAt(start + DIRECTIONS.inbound),
      outbound: this.#streamAt(start + DIRECTIONS.outbound),
      roundTripMs: this.#read(start + ROUND_TRIP),
    };
  }

  #streamAt(start: number): StreamQuality {
    return {
      mos: this.#read(start + FIGURES.mos),
      lossPercent: this.#read(start + FIGURES.lossPercent),
      jitterMs: this.#read(start + FIGURES.jitterMs),
    };
  }

  #read(index: number): number | undefined {
    const value = this.#numbers[index];
    return Number.isNaN(value) ? undefined : value;
  }
}
