import { isIP } from 'node:net';
import { findUnknownKey } from '@tipring/runtime';
import { MediaError } from './error.ts';

export function checkNumber(name: string, value: number, least: number, most: number): void {
  if (typeof value === 'number' && value >= least && value <= most) return;
  const range = most >= Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new MediaError('INVALID_ARGUMENT', `${name} is a number ${range}, not ${String(value)}`);
}

export function checkChoice<T>(name: string, value: T, choices: readonly T[]): void {
  if (choices.includes(value)) return;
  throw new MediaError('INVALID_ARGUMENT', `${name} is one of ${choices.join(', ')}; not ${String(value)}`);
}

/** Returns them in upper case. */
export function checkDigits(name: string, digits: string): string {
  if (typeof digits === 'string' && /^[\d*#A-D]*$/i.test(digits)) return digits.toUpperCase();
  // The digits may be a PIN, so they stay out of the message.
  throw new MediaError('INVALID_ARGUMENT', `${name} is a string of the DTMF digits 0-9, *, # and A-D`);
}

/** The rates of recordings and live audio. */
export const SAMPLE_RATES: readonly number[] = [8000, 16_000, 24_000, 48_000];

export function checkAddress(name: string, address: string): void {
  if (isIP(address) === 0) throw new MediaError('INVALID_ARGUMENT', `${name} is an IP address, not "${address}"`);
}

/** Refuses a misspelt option. `taker` names the method or the group of options in the message. */
export function checkKeys(taker: string, options: object | undefined, known: object): void {
  const problem = findUnknownKey(taker, options, known);
  if (problem) throw new MediaError('INVALID_ARGUMENT', problem);
}
