import { type PhoneNumber, parsePhoneNumberFromString } from 'libphonenumber-js/min';

/** Without what people put between the digits. A name, such as a SIP user's, stays as it is. */
export function plainNumber(number: string): string {
  return /^[\d\s+()./\p{Pd}]+$/u.test(number) ? number.replace(/[^\d+]/g, '') : number;
}

/** Reads digits as a country code and a number, after a plus, 00 or nothing, if that country has numbers of that length. */
export function asInternational(plain: string): PhoneNumber | undefined {
  const digits = /^(?:\+|00)?([1-9]\d+)$/.exec(plain)?.[1];
  const parsed = digits === undefined ? undefined : parsePhoneNumberFromString(`+${digits}`);
  // Without a prefix, the digits may be a national number that only looks so. Then none of them may be dropped.
  const isMeant = plain !== digits || parsed?.number === `+${digits}`;
  return isMeant && parsed?.isPossible() ? parsed : undefined;
}

/**
 * The ways in which the table may hold a number. Trunks and other programs differ
 * in the prefix that they write, and Tipring 0.1 kept the national zero of `+44 (0)20`.
 */
export function spellingsOf(number: string): string[] {
  const plain = plainNumber(number);
  const international = asInternational(plain);
  if (!international) return [plain];
  const { countryCallingCode, nationalNumber, number: e164 } = international;
  const withZero = `${countryCallingCode}0${nationalNumber}`;
  const isZeroDropped = asInternational(`+${withZero}`)?.number === e164;
  const others = isZeroDropped ? [`+${withZero}`, `00${withZero}`] : [];
  return [...new Set([e164, e164.slice(1), `00${e164.slice(1)}`, ...others, plain])];
}
