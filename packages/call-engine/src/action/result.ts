import type { Call, Decision } from '@tipring/session-core';

/** What a route does with one call. */
export interface ActionResult {
  readonly decision: Decision;
  /** Talks to the caller once the call is established. When it is done, the call is hung up. */
  readonly runApplication?: (call: Call) => PromiseLike<unknown>;
}
