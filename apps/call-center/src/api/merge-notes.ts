// The pages import this file too, so it must import nothing of the server's.

export const MAX_NOTE_LENGTH = 10_000;

/**
 * The note to store when someone has edited `base` into `typed`, and the store holds `stored`. If another tab has changed it
 * meanwhile, the words of both are kept.
 */
export function mergeNotes(base: string, typed: string, stored: string): string {
  if (stored === base) return typed;
  // The same text may come twice, when the answer to a request was lost.
  if (typed.startsWith(stored)) return typed;
  if (stored.startsWith(typed)) return stored;
  const added = typed.startsWith(base) ? typed.slice(base.length) : typed;
  return `${stored}\n${added.trimStart()}`;
}
