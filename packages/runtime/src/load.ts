/** Measurements of how loaded this process is. */
export interface Load {
  /**
   * A number that changes whenever this thread has dealt with all that was waiting for it. If two readings are the same,
   * it has been behind all the while between them.
   */
  catchUps(): number;
  /**
   * How long messages have lately waited for this thread, Infinity if some were dropped, or undefined if that is
   * unknown. It is measured only while it is being asked for, so the first answers are too low.
   */
  queueMs?(): number | undefined;
  /** Whether the process is about to run out of file descriptors. */
  lacksDescriptors(): boolean;
}
