// Beyond the public API, what only the other packages need.

export type { Neighbours } from './cluster/neighbours.ts';
export type { Doorkeeper } from './limit/screen.ts';
export type { RefusalCause } from './limit/tally.ts';
export * from './public.ts';
export type { Restoration, RestoredSession } from './recovery/restored-session.ts';
export type { StoredSession } from './recovery/stored-session.ts';
export { isSecure } from './transport/flow.ts';
export { parseListenAddress } from './transport/listen-address.ts';
