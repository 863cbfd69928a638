import type { OutboundState, RtcpState } from '@tipring/rtp-core';
import type { Agreement } from '../negotiation/agreement.ts';
import type { CheckpointerState } from './checkpoint.ts';
import type { DetectorSettings } from './detectors.ts';
import type { KeyPress } from './keypad.ts';
import type { LocalPathState } from './local-path.ts';
import type { MissingAudioState } from './missing-audio.ts';
import type { PlayersState } from './players.ts';
import type { ReceiverState } from './receiver.ts';
import type { TapsState } from './taps.ts';
import type { TransportState } from './transport.ts';
import type { VideoState } from './video/video.ts';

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

/** A leg as plain data: all that another worker needs to carry on with it, short of the codecs' memory. */
export interface LegState {
  readonly transport: TransportState;
  readonly local?: LocalPathState | undefined;
  readonly agreement?: Agreement | undefined;
  readonly settings?: LegSettings;
  readonly receiver?: ReceiverState;
  readonly missingAudio?: MissingAudioState;
  readonly outbound?: OutboundState;
  readonly rtcp?: RtcpState;
  readonly presses?: readonly KeyPress[];
  readonly players?: PlayersState;
  readonly taps?: TapsState;
  readonly video?: VideoState | undefined;
  readonly checkpointer?: CheckpointerState;
}
