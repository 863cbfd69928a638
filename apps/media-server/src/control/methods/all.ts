import type { Method, MethodTable } from '../method.ts';
import { Refusal } from '../refusal.ts';
import { endpointMethods } from './endpoint.ts';
import { negotiationMethods } from './negotiation.ts';
import { observationMethods } from './observation.ts';
import { playbackMethods } from './playback.ts';
import { sessionMethods } from './session.ts';

export const METHODS: MethodTable = {
  ...sessionMethods,
  ...negotiationMethods,
  ...endpointMethods,
  ...playbackMethods,
  ...observationMethods,
};

export function findMethod(name: string): Method<unknown> {
  if (Object.hasOwn(METHODS, name)) return METHODS[name as keyof MethodTable];
  throw new Refusal(`There is no method ${JSON.stringify(name.slice(0, 64))}`, 'UNKNOWN_METHOD');
}
