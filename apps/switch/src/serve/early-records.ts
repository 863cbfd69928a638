import type { CallRecord, CallRecords } from '@tipring/call-engine';

/**
 * Holds the records of the calls that end before the metrics have been set up, such as those that a crash interrupted.
 * The function that it returns gives them, and stops the holding.
 */
export function holdEndedRecords(records: CallRecords): () => CallRecord[] {
  const held: CallRecord[] = [];
  const hold = (record: CallRecord): void => void held.push(record);
  records.on('ended', hold);
  return () => {
    records.off('ended', hold);
    return held.splice(0);
  };
}
