const ANY_RUN = Symbol('*');
const ANY_ONE = Symbol('?');

/** Its characters, each with the backslash before it if it has one. */
export function tokensOf(pattern: string): string[] {
  return pattern.match(/\\.|./gsu) ?? [];
}

/** Reads a route's `match` once. Matching takes no more steps than the two lengths multiplied. */
export function compilePattern(pattern: string): (number: string) => boolean {
  const tokens = tokensOf(pattern).map((token) =>
    token === '*' ? ANY_RUN : token === '?' ? ANY_ONE : token.replace(/^\\(?=.)/su, ''),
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
