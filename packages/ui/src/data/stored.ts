import { effect, type Signal, signal } from '@preact/signals';

/** A signal that the browser keeps, for good or while the tab is open. Where storage is blocked, it is only a signal. */
export function storedSignal(
  key: string,
  storage: 'localStorage' | 'sessionStorage' = 'localStorage',
): Signal<string | undefined> {
  try {
    const store = window[storage];
    const stored = signal(store.getItem(key) ?? undefined);
    effect(() => (stored.value === undefined ? store.removeItem(key) : store.setItem(key, stored.value)));
    return stored;
  } catch {
    return signal();
  }
}

/** A `storedSignal` that has the same value in all of the browser's tabs. */
export function sharedSignal(key: string): Signal<string | undefined> {
  const shared = storedSignal(key);
  const catchUp = () => {
    try {
      shared.value = localStorage.getItem(key) ?? undefined;
    } catch {
      // Storage is blocked, so each tab has a value of its own.
    }
  };
  addEventListener('storage', catchUp);
  // A page that the Back button brings out of the browser's cache has missed that event.
  addEventListener('pageshow', catchUp);
  return shared;
}
