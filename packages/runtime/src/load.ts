/** What the machine can tell of its own strain. */
export interface Load {
  /**
   * A number that changes whenever this thread has dealt with all that was waiting for it. If two readings are the same,
   * it has been behind all the while between them.
   */
  catchUps(): number;
  /**
   * How long messages have lately waited for this thread, or Infinity if some were dropped. Nothing if it cannot
   * tell. Asking starts the measuring, so the answer is at most the time for which one has kept asking.
   */
  queueMs?(): number | undefined;
  /** Whether the process is about to run out of file descriptors. */
  lacksDescriptors(): boolean;
}
