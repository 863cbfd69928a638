import type { DetectorSettings } from './receive/detectors.ts';

export interface LegSettings extends DetectorSettings {
  readonly echo?: boolean;
  readonly muted?: boolean;
  readonly inbandDtmf?: boolean;
  /** Whether packet captures leave out telephone events. Default true. */
  readonly hidesDigits?: boolean;
  /** The peer has said `sendonly` from its first SDP on, as a stream does, so that is no hold. */
  readonly isOneWaySource?: boolean;
  readonly videoDisabled?: boolean;
  /** The simulcast layer to forward. Default: the best. */
  readonly layer?: string | undefined;
  /** Whether anyone wants to know when the peer's audio or video stops and starts. */
  readonly watchesTracks?: boolean;
  /** Set once the call is answered; 0 for none. */
  readonly timeoutMs?: number | undefined;
}
