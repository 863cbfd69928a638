import type { PlaySource, SrtpPolicy } from '@tipring/media-core';

/** The manager's options that its calls go by, with the defaults filled in. */
export interface Settings {
  readonly maxCalls: number;
  readonly maxCallDurationMs: number;
  readonly mediaTimeoutMs: number;
  readonly decisionTimeoutMs: number;
  /** `media.srtp`. */
  readonly srtp: SrtpPolicy | undefined;
  /** `sip.outboundProxy`. */
  readonly outboundProxy: string | undefined;
  readonly musicOnHold: PlaySource | undefined;
  readonly ringback: PlaySource;
}
