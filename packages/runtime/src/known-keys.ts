/** All the keys of some options. The compiler keeps it in step with their type. */
export type KnownKeys<Options> = Readonly<Record<keyof Options, 1>>;

/** Names the first unknown option. A misspelt one would otherwise be left at its default silently. */
export function findUnknownKey(what: string, given: object | undefined, known: object): string | undefined {
  for (const key of Object.keys(given ?? {})) {
    if (!Object.hasOwn(known, key)) return `${what} has no ${key}: choose from ${Object.keys(known).join(', ')}`;
  }
  return undefined;
}
