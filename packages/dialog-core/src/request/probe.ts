import type { Timer } from '@tipring/runtime';
import type { UacServices } from './outgoing.ts';
import type { Destination } from './route.ts';
import { type RequestOptions, sendStandalone } from './standalone.ts';

/** Time for four tries over UDP. */
const TIMEOUT_MS = 5000;

/**
 * Sends OPTIONS to a peer at once and at every interval, and reports whether it is up. Any response but 408 and 503
 * counts as up, since carriers refuse OPTIONS in many ways. Gives the function that stops it.
 */
export function probe(
  services: UacServices,
  destination: Destination,
  options: RequestOptions & { readonly intervalMs: number },
  report: (isUp: boolean) => void,
): () => void {
  let timer: Timer | undefined;
  let isStopped = false;
  const ask = (): void => {
    const request = sendStandalone(services, 'OPTIONS', destination, options, ({ status }) => {
      if (isStopped) return;
      timer?.cancel();
      timer = services.clock.setTimer(options.intervalMs, ask);
      report(status !== 408 && status !== 503);
    });
    timer = services.clock.setTimer(TIMEOUT_MS, () => request.abort(408));
  };
  ask();
  return () => {
    isStopped = true;
    timer?.cancel();
  };
}
