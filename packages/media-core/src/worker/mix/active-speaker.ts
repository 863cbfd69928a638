import { meanPower, powerToDb } from '../../dsp/sample.ts';
import type { Seat } from './participant.ts';

/** Levels are averaged over about 200 ms. */
const SMOOTHING = 0.1;
const QUIETEST_DB = -45;
/** To take the floor, a voice must be twice as strong as the one that has it, for 200 ms: a cough is not. */
const MARGIN = 2;
const TICKS_TO_TAKE_OVER = 10;

/** Follows who has the floor in a conference. It stays theirs through silence, until another speaks. */
export class ActiveSpeaker {
  readonly #powers = new WeakMap<Seat, number>();
  #current: Seat | undefined;
  #challenger: Seat | undefined;
  #ticks = 0;

  /** Returns the new speaker, if there is one. */
  tick(seats: ReadonlySet<Seat>, dueMs: number): Seat | undefined {
    let loudest: Seat | undefined;
    let greatest = 0;
    for (const seat of seats) {
      const before = this.#powers.get(seat) ?? 0;
      const present = powerOf(seat, dueMs);
      const power = before + SMOOTHING * (present - before);
      this.#powers.set(seat, power);
      if (power > greatest && powerToDb(present) > QUIETEST_DB) [loudest, greatest] = [seat, power];
    }
    const held = this.#current && seats.has(this.#current) ? (this.#powers.get(this.#current) ?? 0) : 0;
    if (!loudest || loudest === this.#current || greatest < MARGIN * held) {
      this.#ticks = Math.max(0, this.#ticks - 1);
      return undefined;
    }
    this.#ticks = loudest === this.#challenger ? this.#ticks + 1 : 1;
    this.#challenger = loudest;
    if (this.#ticks < TICKS_TO_TAKE_OVER) return undefined;
    this.#ticks = 0;
    this.#current = loudest;
    return loudest;
  }
}

function powerOf({ leg, gain, settings, voiceRate }: Seat, dueMs: number): number {
  const { codec, voice } = leg.receiver;
  if (!codec || gain === 0 || settings.coach !== undefined) return 0;
  const pcm = voice.at(voiceRate, dueMs);
  return pcm ? meanPower(pcm) * gain ** 2 : 0;
}
