import { demand, type OptionPath } from '../error.ts';
import { checkShape } from '../shape.ts';
import { checkParty, checkSecret, PARTY, type Party } from './party.ts';

/** Someone whose phones register and call with a password. */
export interface User extends Party {
  readonly password: string;
}

export function checkUser(given: User, path: OptionPath): User {
  const user = checkShape(given, { ...PARTY, password: 'text' }, path);
  checkParty(user, path);
  checkSecret(user.password, [...path, 'password']);
  demand(
    user.name.toLowerCase() !== 'anonymous',
    [...path, 'name'],
    'this stands for a withheld number; choose another',
  );
  return user;
}
