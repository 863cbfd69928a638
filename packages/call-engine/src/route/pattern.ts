const ANY_RUN = Symbol('*');
const ANY_ONE = Symbol('?');
const UNDIALLABLE = '\0';

/** Splits a pattern into characters. An escaped character keeps its backslash. */
export function tokensOf(pattern: string): string[] {
  return pattern.match(/\\.|./gsu) ?? [];
}

/** Compiles a route's `match`. Matching takes at most the pattern's length times the number's length in steps. */
export function compilePattern(pattern: string): (number: string) => boolean {
  const tokens = tokensOf(pattern).map((token) =>
    token === '*' ? ANY_RUN : token === '?' ? ANY_ONE : literalOf(token),
  );
  return (number) => {
    const characters = [...number];
    let token = 0;
    let lastRun: { readonly next: number; end: number } | undefined;
    for (let at = 0; at < characters.length; ) {
      if (tokens[token] === ANY_RUN) {
        lastRun = { next: ++token, end: at };
      } else if (tokens[token] === ANY_ONE || tokens[token] === characters[at]) {
        token++;
        at++;
      } else if (lastRun) {
        token = lastRun.next;
        at = ++lastRun.end;
      } else {
        return false;
      }
    }
    return tokens.slice(token).every((rest) => rest === ANY_RUN);
  };
}

/** Makes a text that `pattern` matches. Wildcards become undiallable characters, `runLength` of them for a star. */
export function exampleOf(pattern: string, runLength: number): string {
  const fill = (token: string): string =>
    token === '*' ? UNDIALLABLE.repeat(runLength) : token === '?' ? UNDIALLABLE : literalOf(token);
  return tokensOf(pattern).map(fill).join('');
}

/** Whether `wider` matches every number that `narrower` does. */
export function covers(wider: string, narrower: string): boolean {
  if (!/[*?]/.test(wider)) return wider === narrower;
  const matches = compilePattern(wider);
  return matches(exampleOf(narrower, 0)) && matches(exampleOf(narrower, wider.length + 1));
}

function literalOf(token: string): string {
  return token.replace(/^\\(?=.)/su, '');
}
