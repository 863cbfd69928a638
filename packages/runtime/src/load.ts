/** What the machine can tell of its own strain. */
export interface Load {
  /**
   * A number that changes whenever this thread has dealt with all that was waiting for it. If two readings are the same,
   * it has been behind all the while between them.
   */
  catchUps(): number;
  /** How long the message that is being delivered has waited for this thread, if that is known. */
  waitedMs?(): number | undefined;
  /** Whether the process is about to run out of file descriptors. */
  lacksDescriptors(): boolean;
}
