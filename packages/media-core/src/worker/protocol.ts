import type { CodecImpairment, IceCredentials, ReceiveSummary, RemoteReport, SrtpSuite } from '@tipring/rtp-core';
import type { Endpoint } from '@tipring/runtime';
import type { CodecOptions } from '../codec/registry.ts';
import type { FaxTone } from '../dsp/fax-detector.ts';
import type { Agreement } from '../negotiation/agreement.ts';
import type { JitterBufferOptions } from '../playout/options.ts';
import type { VideoStats } from '../quality/stats.ts';
import type { AudioTapSpec } from './audio-tap.ts';
import type { Checkpoint } from './checkpoint.ts';
import type { IgnoredPackets, LatchPolicy } from './latch.ts';
import type { LegSettings, LegState } from './leg-state.ts';
import type { MissingAudioTimes } from './missing-audio.ts';
import type { CapturedStream, PacketTapSpec } from './packet-tap.ts';
import type { Piece } from './pcm-queue.ts';
import type { PlayerSpec } from './player.ts';
import type { SeatSettings } from './seat.ts';
import type { Arrivals, TransportState } from './transport.ts';
import type { PlayoutCounters } from './voice.ts';

/** All that crosses between the main thread and a worker: plain data, in batches, in order. */

export interface WorkerSettings extends CodecOptions {
  readonly jitterBuffer: JitterBufferOptions | undefined;
  readonly latch: LatchPolicy;
  readonly latchNetworks: readonly string[];
  /** One shared integer: the bytes of `data` events that the main thread has yet to take. */
  readonly backlog: Int32Array;
  readonly maxBacklogBytes: number;
  readonly maxSources: number;
  readonly maxStallMs: number | undefined;
  /** One shared integer, each worker's own: the leg for which a codec is at work, or 0. */
  readonly suspect: Int32Array;
}

export type PlayerCommand =
  | { readonly type: 'play'; readonly spec: PlayerSpec }
  | { readonly type: 'feed'; readonly piece: Piece }
  | { readonly type: 'seek'; readonly positionMs: number }
  /** Empties the queue, and is answered with `cleared`. */
  | { readonly type: 'clear' }
  | { readonly type: 'pause'; readonly isPaused: boolean }
  | { readonly type: 'stop' };

export type TapSpec = AudioTapSpec | PacketTapSpec;

export type TapCommand =
  | { readonly type: 'tap'; readonly spec: TapSpec }
  | { readonly type: 'pauseTap'; readonly isPaused: boolean }
  | { readonly type: 'untap' };

export type LegCommand =
  | { readonly type: 'setSignallingAddress'; readonly signallingAddress: string }
  | { readonly type: 'configure'; readonly agreement: Agreement | undefined }
  /** We have offered WebRTC, and checks may come before the answer. */
  | { readonly type: 'listen'; readonly ice: IceCredentials }
  | { readonly type: 'set'; readonly settings: Partial<LegSettings> }
  | {
      readonly type: 'press';
      readonly digits: string;
      readonly durationMs: number;
      readonly gapMs: number;
      readonly volume: number;
    }
  /** A digit that came by signalling, for the other party of a bridge. */
  | { readonly type: 'passDigit'; readonly digit: string; readonly durationMs: number }
  | { readonly type: 'count' }
  /** The latest checkpoint is safe. */
  | { readonly type: 'kept' }
  | { readonly type: 'doubtPeer' }
  | PlayerCommand
  | TapCommand;

export type Command =
  | { readonly type: 'open'; readonly state: LegState }
  /** A second pair of ports, for video that is not bundled. */
  | { readonly type: 'openVideo'; readonly transport: TransportState }
  /** Gives a leg up as plain data, for `adopt` on another worker. */
  | { readonly type: 'release' }
  | { readonly type: 'adopt'; readonly state: LegState }
  | { readonly type: 'close'; readonly isSilent: boolean }
  /** For the worker as a whole: it may send again after a stall. */
  | { readonly type: 'resume' }
  | { readonly type: 'join'; readonly room: number; readonly settings: SeatSettings }
  | { readonly type: 'leave' }
  | { readonly type: 'room'; readonly command: PlayerCommand }
  | LegCommand;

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

/** The answer to each command that has one. */
export interface Replies {
  open: Checkpoint;
  openVideo: true;
  release: LegState;
  adopt: true;
  close: LegCounters;
  count: LegCounters;
  press: true;
}

export type WorkerEvent =
  | { readonly type: 'reply'; readonly value: Replies[keyof Replies] }
  | { readonly type: 'refusal'; readonly code: string | undefined; readonly message: string }
  | { readonly type: 'failed'; readonly message: string; readonly code?: 'DTLS_FAILED' | undefined }
  | { readonly type: 'dtmf'; readonly digit: string; readonly durationMs: number }
  | { readonly type: 'timeout' }
  | { readonly type: 'checkpoint'; readonly checkpoint: Checkpoint }
  | { readonly type: 'latched'; readonly remote: Endpoint | undefined }
  | { readonly type: 'secured'; readonly suite: SrtpSuite }
  | { readonly type: 'keyExpiring' }
  | { readonly type: 'activeSpeaker' }
  | { readonly type: 'track'; readonly kind: 'audio' | 'video'; readonly isLive: boolean }
  /** The simulcast layer that is being forwarded. */
  | { readonly type: 'layer'; readonly id: string | undefined }
  /** `takenMs` counts all that has left a player's queue, whether played or cleared. */
  | { readonly type: 'progress' | 'mark' | 'cleared'; readonly playedMs: number; readonly takenMs: number }
  | { readonly type: 'data'; readonly bytes: Uint8Array; readonly packetCount?: number }
  | { readonly type: 'dropped'; readonly byteCount: number; readonly packetCount?: number | undefined }
  | { readonly type: 'stream'; readonly stream: CapturedStream; readonly wallTimeMs: number }
  | { readonly type: 'faxTone'; readonly tone: FaxTone }
  | { readonly type: 'bye'; readonly ssrcs: readonly number[]; readonly reason?: string }
  | { readonly type: 'voice'; readonly isSpeaking: boolean }
  /** A player or a tap is gone. */
  | { readonly type: 'ended'; readonly playedMs?: number; readonly isFinished?: boolean };

/** `owner` is a leg or a room. `part` is one of its players, taps or requests, or 0 for the owner itself. */
export type Envelope<T> = readonly [owner: number, part: number, message: T];

export type ToWorker = readonly Envelope<Command>[];
export type FromWorker = readonly Envelope<WorkerEvent>[];

/** A thread's first message. */
export type Greeting = { readonly native: boolean } | { readonly fault: string };
