import type { ReadonlySignal } from '@preact/signals';
import { useEffect, useRef, useState } from 'preact/hooks';
import { isGone } from './client.ts';

export interface Resource<Data> {
  /** The last that was loaded. It stays while the next is on its way, and if a refresh fails, unless the server says that it is gone. */
  readonly data?: Data;
  readonly error?: unknown;
  /** The data is that of an earlier key. */
  readonly isStale: boolean;
  reload(): void;
}

/** However many changes there are, the server is asked no more often than this. */
const REFRESH_GAP_MS = 500;

/** Loads at first, when `key` changes, and when `changes` does. */
export function useResource<Data>(
  key: string,
  load: (signal: AbortSignal) => Promise<Data>,
  changes?: ReadonlySignal<unknown>,
): Resource<Data> {
  const [result, setResult] = useState<{ key?: string; data?: Data; error?: unknown }>({});
  const reload = useRef(() => {});

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    let isLoading = false;
    let isWanted = false;

    async function refresh() {
      isWanted = true;
      if (isLoading) return;
      isLoading = true;
      while (isWanted && !signal.aborted) {
        isWanted = false;
        try {
          const data = await load(signal);
          if (!signal.aborted) setResult({ key, data });
        } catch (error) {
          if (signal.aborted) break;
          setResult((last) => ({ key, error, data: last.key === key && !isGone(error) ? last.data : undefined }));
        }
        await new Promise((resolve) => setTimeout(resolve, REFRESH_GAP_MS));
      }
      isLoading = false;
    }

    reload.current = refresh;
    // Subscribing makes the first call too.
    const unsubscribe = changes ? changes.subscribe(refresh) : void refresh();
    return () => {
      controller.abort();
      unsubscribe?.();
    };
  }, [key, changes]);

  return { data: result.data, error: result.error, isStale: result.key !== key, reload: () => reload.current() };
}
