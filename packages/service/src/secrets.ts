import { createHash, randomBytes, randomInt, timingSafeEqual } from 'node:crypto';

/** 192 random bits, safe in a URL, a header and a shell. */
export function generateToken(): string {
  return randomBytes(24).toString('hex');
}

/** Easy to type on a desk phone, with nothing that looks like something else. It has 79 bits. */
export function generatePassword(): string {
  const alphabet = 'abcdefghjkmnpqrstuvwxyz23456789';
  return Array.from({ length: 16 }, () => alphabet[randomInt(alphabet.length)]).join('');
}

/** In a time that tells nothing of the secret, not even its length. */
export function isSameSecret(given: string, secret: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}

const MIN_TOKEN_LENGTH = 16;
const MIN_DIFFERENT_CHARACTERS = 5;
/** Even in hex, that is 128 bits. */
const UNGUESSABLE_LENGTH = 32;

/** Why a token or a shared secret is too weak for a port that other machines reach, with the remedy. Undefined if it will do. */
export function weaknessOfToken(token: string | Buffer): string | undefined {
  const text = token.toString('latin1').trim();
  const isRepetitive = new Set(text).size < MIN_DIFFERENT_CHARACTERS || (text + text).indexOf(text, 1) < text.length;
  if (text.length >= MIN_TOKEN_LENGTH && !isRepetitive) return undefined;
  const fault = text.length < MIN_TOKEN_LENGTH ? `has under ${MIN_TOKEN_LENGTH} characters` : 'repeats itself';
  return `it ${fault}, so it can be guessed from the network; make one with "openssl rand -hex 24"`;
}

/** Whether it is as long and as varied as a generated one, which no rate of guessing finds. */
export function isUnguessable(token: string | Buffer): boolean {
  return token.length >= UNGUESSABLE_LENGTH && weaknessOfToken(token) === undefined;
}
