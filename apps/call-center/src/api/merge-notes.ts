// The pages import this file too, so it must import nothing of the server's.

export const MAX_NOTE_LENGTH = 10_000;

/** Bounds the time that a merge takes. Between changes that are over 2,000 words apart, the text counts as rewritten. */
const MAX_COMPARISONS = 2000 * 2000;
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

/** A longest common subsequence, as pairs of an index into `a` and one into `b`. */
function* commonWords(a: string[], b: string[]): Generator<readonly [number, number]> {
  let [start, endA, endB] = [0, a.length, b.length];
  for (; start < endA && start < endB && a[start] === b[start]; start++) yield [start, start];
  while (endA > start && endB > start && a[endA - 1] === b[endB - 1]) [endA, endB] = [endA - 1, endB - 1];

  const [rows, columns] = [endA - start, endB - start];
  if (rows * columns <= MAX_COMPARISONS) {
    const lengths = new Uint16Array((rows + 1) * (columns + 1));
    const lengthFrom = (i: number, j: number): number => lengths[i * (columns + 1) + j] ?? 0;
    const isSame = (i: number, j: number): boolean => a[start + i] === b[start + j];
    for (let i = rows - 1; i >= 0; i--)
      for (let j = columns - 1; j >= 0; j--)
        lengths[i * (columns + 1) + j] = isSame(i, j)
          ? lengthFrom(i + 1, j + 1) + 1
          : Math.max(lengthFrom(i + 1, j), lengthFrom(i, j + 1));
    for (let i = 0, j = 0; i < rows && j < columns; ) {
      if (isSame(i, j)) yield [start + i++, start + j++];
      else if (lengthFrom(i + 1, j) >= lengthFrom(i, j + 1)) i++;
      else j++;
    }
  }
  while (endA < a.length) yield [endA++, endB++];
}
