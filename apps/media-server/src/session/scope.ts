import type { Events } from '@tipring/media-client';
import type { Context } from '../context.ts';

/** What every part of a session needs of it. */
export interface SessionScope {
  readonly id: string;
  readonly context: Context;
  readonly hasEnded: boolean;
  /** Throws if the session has ended. */
  checkAlive(): void;
  emit<Name extends keyof Events>(event: Name, data: Events[Name]): void;
}
