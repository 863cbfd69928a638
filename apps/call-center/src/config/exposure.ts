import { CallEngine, OptionError } from '@tipring/call-engine';
import { type ConfigSource, isSipExposed, keyPathOf } from '@tipring/service';
import type { Config } from './schema.ts';

/** Where other machines reach the SIP port, has the engine refuse the users and trunks by which a stranger could call. */
export function checkExposure({ sip, users, trunks }: Config, source: ConfigSource): void {
  if (!isSipExposed(sip)) return;
  // By a callback or a forward in the menu, the callers of any trunk may cause a call out.
  const from = trunks.map(({ name }) => name);
  const routes = trunks
    .filter(({ dialOut = [] }) => dialOut.length > 0)
    .map(({ name }) => ({ match: '*', from, action: 'forward', to: name }) as const);
  try {
    new CallEngine({ exposed: true, users, trunks: trunks.map(({ dialOut: _, ...trunk }) => trunk), routes });
  } catch (error) {
    throw error instanceof OptionError ? source.failure(keyPathOf(error.path), error.problem) : error;
  }
}
