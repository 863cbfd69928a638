import { isDeepStrictEqual } from 'node:util';
import type { Directory } from '../directory/directory.ts';
import { isAmbiguous, normalizeNumber } from './number.ts';
import { compilePattern, covers } from './pattern.ts';
import { passesNumberOn, type Route } from './route.ts';

export interface Match {
  readonly route: Route;
  /** The dialled number, after the route's `strip` and `prefix`. */
  readonly number: string;
}

/** The SIP status for a number that leads nowhere. */
export type NoMatch = 403 | 404 | 414 | 484;

const MAX_NUMBER_LENGTH = 128;
const DEFAULT_USER_ROUTE: Route = { match: '*', action: 'user' };

/** Finds the route for a number, among those that its caller may use. */
export class RouteTable {
  readonly #directory: Directory;
  readonly #entries: readonly { readonly route: Route; readonly patterns: readonly ((number: string) => boolean)[] }[];

  constructor(routes: readonly Route[], directory: Directory) {
    this.#directory = directory;
    this.#entries = routes.map((route) => ({ route, patterns: [route.match].flat().map(compilePattern) }));
  }

  /** Returns the route, or a SIP status if there is none. `caller` names a user or a trunk, and defaults to any user. */
  find(dialled: string, caller: string | undefined, isSkipped?: (route: Route) => boolean): Match | NoMatch {
    if (dialled.length > MAX_NUMBER_LENGTH) return 414;
    const { users } = this.#directory;
    const number = users.has(dialled) ? dialled : normalizeNumber(dialled);
    const forbidden: Route[] = [];
    let isUserRestricted = false;
    for (const { route, patterns } of this.#entries) {
      if (!patterns.some((matches) => matches(number)) || isSkipped?.(route)) continue;
      const { prefix = '', strip = 0 } = route;
      const rest = number.slice(strip);
      const rewritten = prefix + rest;
      if (mayUse(route, caller ?? '', caller === undefined || users.has(caller))) {
        if (forbidden.some((earlier) => reservesNumbers(earlier, route, this.#directory))) return 403;
        const isUndiallable = rewritten === '' || isAmbiguous(rest, prefix);
        return isUndiallable && passesNumberOn(route, this.#directory) ? 484 : { route, number: rewritten };
      }
      forbidden.push(route);
      // Users can be dialled without a route, so such a route exists only to restrict who may call them.
      isUserRestricted ||=
        route.action === 'user' && (route.to === undefined ? rewritten === number : routesToUser(route, number));
    }
    if (users.has(number) && !isUserRestricted) return { route: DEFAULT_USER_ROUTE, number };
    return forbidden.length > 0 ? 403 : 404;
  }
}

/** Whether trunks may use a route that has no `from`. */
export function isOpenToTrunks({ action }: Route): boolean {
  return action !== 'forward' && action !== 'redirect';
}

export function mayUse(route: Route, caller: string, isUser: boolean): boolean {
  return route.from ? route.from.includes(caller) : isUser || isOpenToTrunks(route);
}

/**
 * Whether the only purpose of `narrow` can be to keep some of the numbers of `wide` for the users in its `from`, since
 * it does nothing for them that `wide` would not.
 */
function reservesNumbers(narrow: Route, wide: Route, { users }: Directory): boolean {
  if (wide.from || !narrow.from?.some((name) => users.has(name))) return false;
  const isWithin = (pattern: string): boolean =>
    [wide.match].flat().some((wider) => covers(wider, pattern) && !covers(pattern, wider));
  const effectOf = ({ match, from, ...effect }: Route): object => effect;
  return isDeepStrictEqual(effectOf(narrow), effectOf(wide)) && [narrow.match].flat().every(isWithin);
}

function routesToUser({ match, to }: Route & { action: 'user' }, user: string): boolean {
  return [match].flat().includes(user) && [to].flat().includes(user);
}
