/**
 * Whether this thread keeps up. The delay of the event loop does not tell: each turn reads only a few datagrams, so
 * turns stay short while seconds of work wait in the socket. A loop that has slept, though, had nothing left to read.
 */

import { performance } from 'node:perf_hooks';

let reads = 0;
let catchUps = 0;
let idleMs = 0;
let isWatching = false;

/** To be called for whatever a socket delivers, and again when that leaves an inbox. */
export function noteRead(): void {
  reads++;
}

export function countCatchUps(): number {
  const { idleTime } = performance.nodeTiming;
  if (idleTime > idleMs) catchUps++;
  else if (!isWatching) awaitEmptyTurn();
  idleMs = idleTime;
  return catchUps;
}

/** Background work that yields keeps the loop from sleeping, and delays no call. It shows as a turn with no reads. */
function awaitEmptyTurn(readsBefore?: number): void {
  isWatching = reads !== readsBefore;
  if (isWatching) setImmediate(awaitEmptyTurn, reads);
  else catchUps++;
}
