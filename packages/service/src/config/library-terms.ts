import type { KeyPath } from './source.ts';

/** `timeout_s = 30` becomes `timeoutMs: 30_000`. In the tables named by `verbatim`, the keys are the user's own. */
export function inLibraryTerms(value: unknown, verbatim: readonly string[] = []): unknown {
  if (Array.isArray(value)) return value.map((item) => inLibraryTerms(item, verbatim));
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([key, inner]) => {
    const name = key.replace(/_s$/, '_ms').replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
    if (key.endsWith('_s')) return [name, Number(inner) * 1000];
    return [name, verbatim.includes(key) ? inner : inLibraryTerms(inner, verbatim)];
  });
  return Object.fromEntries(entries);
}

/** The way back from `inLibraryTerms`, for the path of an option that the library has refused. A delay stays in `_ms`. */
export function keyPathOf(optionPath: readonly (string | number)[]): KeyPath {
  const keyFor = (option: string): string =>
    option.replace(/(?<![Dd]elay)Ms$/, 'S').replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  return optionPath.map((step) => (typeof step === 'number' ? step : keyFor(step)));
}
