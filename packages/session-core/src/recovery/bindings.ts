import type { BindingStore, StoredBinding } from '@tipring/dialog-core';
import type { Clock } from '@tipring/runtime';
import type { Recovery } from './recovery.ts';

const PREFIX = 'bindings/';

/** Keeps registrations beside the calls, for a registrar that has no store of its own. */
export function bindingsIn(recovery: Recovery, clock: Clock): BindingStore {
  return {
    load: async () =>
      [...recovery.documents].flatMap(([name, document]) => {
        if (!name.startsWith(PREFIX)) return [];
        const stored: StoredBinding[] = Array.isArray(document) ? document : [];
        const live = stored.filter((binding) => binding?.expiresAt > clock.wallTime());
        if (live.length === 0) recovery.setDocument(name, undefined);
        return live;
      }),
    save: async (user, bindings) => recovery.setDocument(PREFIX + user, bindings.length > 0 ? bindings : undefined),
  };
}
