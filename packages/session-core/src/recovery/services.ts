import type { Dialog } from '@tipring/dialog-core';
import type { GuardedEmitter } from '@tipring/runtime';
import type { CallServices } from '../api/call.ts';
import type { SessionManagerEvents } from '../api/events.ts';
import type { Handlers } from '../api/handlers.ts';

/** What is needed to store a manager's calls, and to make calls of what was stored. */
export interface RecoveryServices extends CallServices {
  readonly application: Handlers;
  readonly events: Pick<GuardedEmitter<SessionManagerEvents>, 'emit'>;
  /** In a cluster: points a dialog with another node at the node that has its other end now. */
  readonly followOtherEnd: ((dialog: Dialog) => Promise<void>) | undefined;
}
