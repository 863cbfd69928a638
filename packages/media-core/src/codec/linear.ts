import { SAMPLE_RATES } from '../arguments.ts';
import type { Codec } from './codec.ts';

/** Stands for the codec of a local session, whose samples are never packed. */
export function linearCodec(sampleRate: number): Codec {
  const refuse = (): never => {
    throw new Error('A local session has no packets to code');
  };
  return {
    name: 'L16',
    clockRate: sampleRate,
    channels: 1,
    sampleRates: SAMPLE_RATES.filter((rate) => rate <= sampleRate),
    impairment: { ie: 0, bpl: 10 },
    durationOf: refuse,
    createEncoder: refuse,
    createDecoder: refuse,
  };
}
