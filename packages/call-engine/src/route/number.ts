import { unescape as percentDecode } from 'node:querystring';

const PLAIN_NUMBER = /^\+?[\d*#]*$/;
/** What address books and web pages put between digits, visibly or not. A carrier ignores it (RFC 3966 §5.1.1). */
const SEPARATORS = /[()./\u2212\s\p{Pd}\p{Cc}\p{Cf}\p{Default_Ignorable_Code_Point}]/gu;
/** A number, and then perhaps a pause with the keys to press after it (RFC 4967), or parameters such as `;ext=`. */
const DIAL_STRING = /^([\d*#+]+)(?:[,pw][\d*#,pw]*)?(?:;.*)?$/is;
/** Nothing but pauses and punctuation comes before its first digit. */
const BEGINS_AS_NUMBER = /^(?:[^\p{L}\p{N}]|[pw])*\p{N}/iu;
const DIGIT = /\p{Nd}/u;

/**
 * The one spelling of a telephone number that is both matched and dialled, so that a route that bars `1900*` bars
 * `1-900-555-0100,1` too. Anything that is not a telephone number, such as a name, is given back as it is.
 */
export function normalizeNumber(dialled: string): string {
  if (PLAIN_NUMBER.test(dialled)) return dialled;
  const text = percentDecode(dialled.replace(/^tel:/i, ''))
    .normalize('NFKC')
    .replace(SEPARATORS, '')
    .replace(/\p{Nd}/gu, toAsciiDigit);
  return DIAL_STRING.exec(text)?.[1] ?? dialled;
}

/**
 * Whether a carrier might read a number that no route has seen into what is left of a caller's text after `strip`,
 * such as `1_900` or `1-Z00`. Plain numbers and names have only one reading.
 */
export function isAmbiguous(rest: string, prefix: string): boolean {
  if (PLAIN_NUMBER.test(rest) || !/\p{N}/u.test(rest)) return false;
  return BEGINS_AS_NUMBER.test(rest) || BEGINS_AS_NUMBER.test(prefix);
}

/** Unicode has each script's digits in a row, from zero to nine. */
function toAsciiDigit(digit: string): string {
  const code = digit.codePointAt(0) ?? 0;
  let first = code;
  while (DIGIT.test(String.fromCodePoint(first - 1))) first--;
  return String((code - first) % 10);
}

/** Escapes a number for a URI, so that nothing a caller dials can end the user part or begin a parameter. */
export function escapeNumber(number: string): string {
  return number.replace(/[^\w.+*-]+/g, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

export function fillUri(template: string, number: string): string {
  return template.replaceAll('{number}', escapeNumber(number));
}
