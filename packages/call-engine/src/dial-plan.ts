import { Directory } from './directory/directory.ts';
import type { Trunk } from './directory/trunk.ts';
import type { CallEngineOptions } from './options.ts';
import { checkRoute } from './route/check.ts';
import { fillUri } from './route/number.ts';
import type { Route } from './route/route.ts';
import { checkRejectRoutes } from './route/shadowed-reject.ts';
import { RouteTable } from './route/table.ts';

/** What a reload replaces. */
export type DialPlanOptions = Pick<CallEngineOptions, 'users' | 'trunks' | 'routes'>;

/** Users, trunks and routes that have been checked against each other. */
export class DialPlan {
  readonly directory: Directory;
  readonly routes: readonly Route[];
  readonly table: RouteTable;

  constructor({ users = [], trunks = [], routes = [] }: DialPlanOptions, mediaDir: string) {
    this.directory = new Directory(users, trunks);
    this.routes = routes.map((route, index) => checkRoute(route, ['routes', index], this.directory, mediaDir));
    checkRejectRoutes(this.routes, this.directory);
    this.table = new RouteTable(this.routes, this.directory);
  }

  /** The trunks that share a route with another target, to which a call could fail over. */
  trunksWithAlternative(): Set<Trunk | undefined> {
    const { directory } = this;
    const trunks = this.routes
      .flatMap((route) => (route.action === 'forward' && [route.to].flat().length > 1 ? route.to : []))
      .map((to) => (to.includes(':') ? directory.trunkServing(fillUri(to, '0')) : directory.trunks.get(to)));
    return new Set(trunks);
  }
}
