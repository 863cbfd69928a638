import type { Directory } from '../directory/directory.ts';
import { withoutSeparators } from './number.ts';
import { compilePattern } from './pattern.ts';
import type { Route } from './route.ts';

export interface Match {
  readonly route: Route;
  /** After `strip` and `prefix`. */
  readonly number: string;
}

const MAX_NUMBER_LENGTH = 128;
const TO_THE_USER: Route = { match: '*', action: 'user' };

/** Finds the route for a number, among those that its caller may use. */
export class RouteTable {
  readonly #directory: Directory;
  readonly #entries: readonly { readonly route: Route; readonly patterns: readonly ((number: string) => boolean)[] }[];

  constructor(routes: readonly Route[], directory: Directory) {
    this.#directory = directory;
    this.#entries = routes.map((route) => ({ route, patterns: [route.match].flat().map(compilePattern) }));
  }

  /** Gives a status if there is none. `caller` names a user or a trunk; with none, it stands for any user. */
  find(dialled: string, caller: string | undefined, isSkipped?: (route: Route) => boolean): Match | 403 | 404 | 414 {
    if (dialled.length > MAX_NUMBER_LENGTH) return 414;
    const { users } = this.#directory;
    const number = users.has(dialled) ? dialled : withoutSeparators(dialled);
    let wasDenied = false;
    let isUserGuarded = false;
    for (const { route, patterns } of this.#entries) {
      if (!patterns.some((matches) => matches(number)) || isSkipped?.(route)) continue;
      const rewritten = (route.prefix ?? '') + number.slice(route.strip ?? 0);
      if (mayUse(route, caller ?? '', caller === undefined || users.has(caller))) return { route, number: rewritten };
      wasDenied = true;
      // Such a route does what happens anyway, so its only purpose is its `from`.
      isUserGuarded ||=
        route.action === 'user' && (route.to === undefined ? rewritten === number : isFor(route, number));
    }
    if (users.has(number) && !isUserGuarded) return { route: TO_THE_USER, number };
    return wasDenied ? 403 : 404;
  }
}

/** For a route that has no `from`. */
export function isOpenToTrunks({ action }: Route): boolean {
  return action !== 'forward' && action !== 'redirect';
}

export function mayUse(route: Route, caller: string, isUser: boolean): boolean {
  return route.from ? route.from.includes(caller) : isUser || isOpenToTrunks(route);
}

function isFor({ match, to }: Route & { action: 'user' }, user: string): boolean {
  return [match].flat().includes(user) && [to].flat().includes(user);
}
