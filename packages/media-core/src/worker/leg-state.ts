import type { OutboundState, RtcpState } from '@tipring/rtp-core';
import type { Agreement } from '../negotiation/agreement.ts';
import type { CheckpointerState } from './checkpointer.ts';
import type { KeyPress } from './keypad.ts';
import type { LegSettings } from './leg-settings.ts';
import type { LocalPathState } from './local-path.ts';
import type { MissingAudioState } from './missing-audio.ts';
import type { PlayersState } from './players.ts';
import type { ReceiverState } from './receiver.ts';
import type { TapsState } from './taps.ts';
import type { TransportState } from './transport.ts';
import type { VideoState } from './video/video.ts';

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
