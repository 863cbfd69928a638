// The pages import this file too, so it must import nothing of the server's.
import { diffArrays } from 'diff';

export const MAX_NOTE_LENGTH = 10_000;

/** Bounds the time that a merge takes. An edit that adds and deletes more words than this counts as a rewrite. */
const MAX_EDITED_WORDS = 1000;
/** A word, with the white space before it. Ideographs are written without spaces, so each counts as a word. */
const WORD = /\s*(?:\p{Ideographic}|[^\s\p{Ideographic}]+)/gu;

/** What an edit has done to a text. Both lists go by the index of a word in that text. */
interface Changes {
  /** The word as it stands after the edit, or nothing if it was deleted. */
  readonly kept: (string | undefined)[];
  /** The text that was put in before the word, or in its place. */
  readonly inserted: (string | undefined)[];
}

/**
 * The note to store when someone has edited `base` into `typed`, and the store holds `stored`. If it has been changed elsewhere
 * meanwhile, it gets the words that either has added, and loses those that either has deleted.
 */
export function mergeNotes(base: string, typed: string, stored: string): string {
  if (stored === base || stored === typed) return typed;
  if (typed === base) return stored;
  const words = wordsOf(base);
  const ours = compare(words, wordsOf(typed));
  const theirs = compare(words, wordsOf(stored));
  let merged = '';
  for (let index = 0; index <= words.length; index++) {
    merged += joinInsertions(theirs.inserted[index], ours.inserted[index]);
    const [ourWord, theirWord] = [ours.kept[index], theirs.kept[index]];
    // The two can differ in their white space alone.
    if (ourWord && theirWord) merged += ourWord === words[index] ? theirWord : ourWord;
  }
  return merged.trimStart() + typed.slice(typed.trimEnd().length);
}

function wordsOf(text: string): string[] {
  return ` ${text.trim()}`.match(WORD) ?? [];
}

/** What two people write at one place goes on two lines, and each of them can go on typing on their own. */
function joinInsertions(theirs = '', ours = ''): string {
  if (!theirs || !ours || theirs === ours) return theirs || ours;
  return theirs.startsWith('\n') ? ours + theirs : `${theirs}\n${ours.trimStart()}`;
}

function compare(before: string[], after: string[]): Changes {
  const changes: Changes = { kept: [], inserted: [] };
  const bare = (words: string[]) => words.map((word) => word.trimStart());
  let [nextBefore, nextAfter] = [0, 0];
  for (const [from, to] of [...commonWords(bare(before), bare(after)), [before.length, after.length] as const]) {
    changes.inserted[nextBefore] = after.slice(nextAfter, to).join('');
    changes.kept[from] = after[to];
    [nextBefore, nextAfter] = [from + 1, to + 1];
  }
  return changes;
}

/** The words that both lists have, as pairs of an index into `a` and one into `b`. */
function* commonWords(a: string[], b: string[]): Generator<readonly [number, number]> {
  let [inA, inB] = [0, 0];
  for (const { added, removed, count } of diffArrays(a, b, { maxEditLength: MAX_EDITED_WORDS }) ?? []) {
    if (!added && !removed) for (let index = 0; index < count; index++) yield [inA + index, inB + index];
    if (!added) inA += count;
    if (!removed) inB += count;
  }
}
