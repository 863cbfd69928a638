import { meanPower, powerToDb } from '../../dsp/sample.ts';
import type { Participant } from './participant.ts';

/** Levels are averaged over about 200 ms. */
const SMOOTHING = 0.1;
const QUIETEST_DB = -45;
/** To take the floor, a voice must be twice as strong as the one that has it, for 200 ms: a cough is not. */
const MARGIN = 2;
const TICKS_TO_TAKE_OVER = 10;

/** Follows who has the floor in a conference. It stays theirs through silence, until another speaks. */
export class ActiveSpeaker {
  readonly #powers = new WeakMap<Participant, number>();
  #current: Participant | undefined;
  #challenger: Participant | undefined;
  #ticks = 0;

  /** Returns the new speaker, if there is one. */
  tick(participants: ReadonlySet<Participant>, dueMs: number): Participant | undefined {
    let loudest: Participant | undefined;
    let greatest = 0;
    for (const participant of participants) {
      const before = this.#powers.get(participant) ?? 0;
      const present = powerOf(participant, dueMs);
      const power = before + SMOOTHING * (present - before);
      this.#powers.set(participant, power);
      if (power > greatest && powerToDb(present) > QUIETEST_DB) [loudest, greatest] = [participant, power];
    }
    const held = this.#current && participants.has(this.#current) ? (this.#powers.get(this.#current) ?? 0) : 0;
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

function powerOf({ leg, gain, settings, voiceRate }: Participant, dueMs: number): number {
  const { codec, voice } = leg.receiver;
  if (!codec || gain === 0 || settings.coach !== undefined) return 0;
  const pcm = voice.at(voiceRate, dueMs);
  return pcm ? meanPower(pcm) * gain ** 2 : 0;
}
