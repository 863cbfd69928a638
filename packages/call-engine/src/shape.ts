import { demand, type OptionPath } from './error.ts';

const isText = (value: unknown): boolean => typeof value === 'string';
const isTexts = (value: unknown): boolean => Array.isArray(value) && [...value].every(isText);
const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const KINDS = {
  text: [isText, 'give a string'],
  texts: [isTexts, 'give a list of strings'],
  textOrTexts: [(value) => isText(value) || isTexts(value), 'give a string, or a list of them'],
  textsByName: [(value) => isObject(value) && Object.values(value).every(isText), 'give an object of strings'],
  number: [Number.isFinite, 'give a number'],
  flag: [(value) => typeof value === 'boolean', 'give true or false'],
  list: [Array.isArray, 'give a list'],
  object: [isObject, 'give an object'],
  any: [() => true, ''],
} satisfies Record<string, [(value: unknown) => boolean, string]>;

type Kind = 'text' | 'texts' | 'textOrTexts' | 'textsByName' | 'number' | 'flag' | 'list' | 'object' | 'any';

/** For each option, its kind or the values that it may have. */
export type Shape<Options> = { readonly [Key in keyof Options]-?: Kind | readonly (string | boolean)[] };

/**
 * Does for JavaScript what the types do for TypeScript. Ignored, a misspelt `pin` or `from` would leave a route open.
 * Gives a plain copy, which has the values of a class's getters too, and which later changes to `options` do not reach.
 */
export function checkShape<Options extends object>(options: Options, shape: Shape<Options>, path: OptionPath): Options {
  demand(isObject(options), path, 'give an object');
  const copy: Record<string, unknown> = {};
  for (const key of new Set([...Object.keys(options), ...Object.keys(shape)])) {
    const value: unknown = options[key as keyof Options];
    if (value === undefined) continue;
    const at = [...path, key];
    demand(Object.hasOwn(shape, key), at, `unknown option; those here are ${Object.keys(shape).join(', ')}`);
    const kind: Kind | readonly unknown[] = shape[key as keyof Options];
    if (typeof kind === 'string') demand(KINDS[kind][0](value), at, KINDS[kind][1]);
    else demand(kind.includes(value), at, `write one of ${kind.map((each) => JSON.stringify(each)).join(', ')}`);
    copy[key] = Array.isArray(value) ? [...value] : value;
  }
  return copy as Options;
}
