import type { Call, Decision } from '@tipring/session-core';

/** What a route does with one call. */
export interface ActionResult {
  readonly decision: Decision;
  /** Runs an application, such as echo or playback, on the established call. The call is hung up when it finishes. */
  readonly runApplication?: (call: Call) => PromiseLike<unknown>;
}
