import type { OutboundState, RtcpState } from '@tipring/rtp-core';
import type { Agreement } from '../negotiation/agreement.ts';
import type { CheckpointerState } from './checkpointer.ts';
import type { LegSettings } from './leg-settings.ts';
import type { MissingAudioState } from './receive/missing-audio.ts';
import type { ReceiverState } from './receive/receiver.ts';
import type { KeyPress } from './send/dtmf-sender.ts';
import type { PlayersState } from './send/players.ts';
import type { TapsState } from './taps/taps.ts';
import type { LocalPathState } from './transport/local-path.ts';
import type { TransportState } from './transport/transport.ts';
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
  /** For a new leg, which has no `rtcp` yet. */
  readonly cname?: string;
  readonly presses?: readonly KeyPress[];
  readonly players?: PlayersState;
  readonly taps?: TapsState;
  readonly video?: VideoState | undefined;
  readonly checkpointer?: CheckpointerState;
}
