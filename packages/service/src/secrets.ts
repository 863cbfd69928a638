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
