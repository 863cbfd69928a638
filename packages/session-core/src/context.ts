import type { Registrar, UserAgent } from '@tipring/dialog-core';
import type { MediaEngine } from '@tipring/media-core';
import type { Clock, Logger, Random } from '@tipring/runtime';
import type { Gate } from './admission/gate.ts';
import type { Overload } from './admission/overload.ts';
import type { StaleContacts } from './admission/stale-contacts.ts';
import type { Call } from './call/call.ts';
import type { CallTable } from './call/table.ts';
import type { CallHandler } from './handler.ts';
import type { SessionManager } from './manager.ts';
import type { Limits, SessionManagerOptions } from './options.ts';
import type { Keeper } from './recovery/keeper.ts';

/** The parts of one manager, as its calls see them. */
export interface Context {
  readonly manager: SessionManager;
  readonly options: SessionManagerOptions;
  readonly limits: Limits;
  handlers: readonly CallHandler[];
  readonly agent: UserAgent;
  readonly media: MediaEngine;
  readonly gate: Gate;
  readonly overload: Overload;
  readonly registrar: Registrar | undefined;
  /** Absent unless phones register with passwords. */
  readonly staleContacts: StaleContacts | undefined;
  readonly calls: CallTable;
  readonly recovery: Keeper | undefined;
  readonly clock: Clock;
  readonly random: Random;
  readonly logger: Logger;
  /** Tells of an error in the user's code, or in what it asked for, that there is no caller to throw to. */
  report(error: unknown, call?: Call): void;
}
