import { findUnknownKey } from '@tipring/runtime';
import { SessionError } from './error.ts';

/** Gives back the options, unless one is not among `keys`. A misspelt one would be left at its default without a word. */
export function known<Options extends object | undefined>(taker: string, options: Options, keys: object): Options {
  const problem = findUnknownKey(taker, options, keys);
  if (problem) throw new SessionError('INVALID_ARGUMENT', problem);
  return options;
}

export function checkChoice(name: string, value: unknown, ...choices: string[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  const listed = `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`;
  throw new SessionError('INVALID_ARGUMENT', `${name} must be ${listed}, not ${String(value)}`);
}
