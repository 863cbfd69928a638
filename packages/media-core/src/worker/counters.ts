import type { CodecImpairment, ReceiveSummary, RemoteReport } from '@tipring/rtp-core';
import type { MissingAudioTimes } from './receive/missing-audio.ts';
import type { IgnoredPackets } from './transport/latch.ts';

/** All that has come to a leg's ports. */
export interface Arrivals {
  datagrams: number;
  datagramBytes: number;
  undecryptable: number;
}

/** The jitter buffer's figures, over all the time that audio was decoded. */
export interface PlayoutCounters {
  /** How long packets wait at present. Absent while nothing is decoded. */
  readonly delayMs?: number;
  /** Packets that came too late to be played. */
  readonly late: number;
  readonly lost: number;
  readonly duplicates: number;
  /** Rebuilt from forward error correction. */
  readonly recovered: number;
  readonly concealedMs: number;
}

/** Bitrates are of payload, over the last second. */
export interface VideoStats {
  /** Over all simulcast layers, since the video was added. */
  readonly inbound: {
    readonly packets: number;
    /** Before any repair by RTX. */
    readonly lost: number;
    readonly bitrateKbps: number;
    /** Ours, to the peer. */
    readonly keyFrameRequests: number;
  };
  readonly outbound: {
    readonly packets: number;
    readonly resent: number;
    readonly bitrateKbps: number;
    /** The most that the peer can take, once it has shown that there is a limit. */
    readonly limitKbps: number | undefined;
  };
}

export interface LegCounters {
  readonly inbound: ReceiveSummary;
  readonly sentPackets: number;
  readonly sentBytes: number;
  /** From strangers, over the rate limit, malformed, or refused by SRTP. */
  readonly refused: number;
  readonly ignored: IgnoredPackets | undefined;
  /** None for a local leg. */
  readonly arrivals: Arrivals | undefined;
  /** Since the last RTP packet, if there has been one. */
  readonly silentMs: number | undefined;
  readonly missingAudio: MissingAudioTimes;
  readonly remote: RemoteReport | undefined;
  readonly roundTripMs: number | undefined;
  readonly playout: PlayoutCounters | undefined;
  readonly video: VideoStats | undefined;
  readonly inboundCodec: CodecImpairment | undefined;
  readonly outboundCodec: CodecImpairment | undefined;
}
