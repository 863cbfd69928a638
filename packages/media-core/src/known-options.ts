import { findUnknownKey, type KnownKeys } from '@tipring/runtime';
import type { OpusOptions } from './codec/opus/options.ts';
import type { MediaEngineOptions, SessionOptions } from './engine/engine.ts';
import { MediaError } from './error.ts';
import type { AudioOptions } from './playback/audio-stream.ts';
import type { DownloadOptions } from './playback/download/options.ts';
import type { PlayOptions } from './playback/playback.ts';
import type { MonitorOptions } from './quality/monitor.ts';
import type { RecordOptions } from './recording/recording.ts';
import type { ParticipantOptions } from './session/bridge.ts';
import type { CollectOptions, SendDtmfOptions } from './session/digits.ts';

type Taker =
  | 'media'
  | 'opus'
  | 'downloads'
  | 'createSession'
  | 'play'
  | 'record'
  | 'audio'
  | 'collectDigits'
  | 'sendDtmf'
  | 'monitorQuality'
  | 'participant';

const KNOWN: Record<Taker, object> = {
  media: {
    address: 1,
    portRange: 1,
    workers: 1,
    codecs: 1,
    opus: 1,
    jitterBuffer: 1,
    customCodecs: 1,
    customDecoders: 1,
    srtp: 1,
    srtpSuites: 1,
    latch: 1,
    latchNetworks: 1,
    downloads: 1,
    maxSources: 1,
    maxUnplayedMs: 1,
    maxUnreadMs: 1,
    maxUnwrittenBytes: 1,
    maxBacklogBytes: 1,
    maxStallMs: 1,
    runtime: 1,
    logger: 1,
  } satisfies KnownKeys<MediaEngineOptions>,
  opus: { application: 1, bitrate: 1, complexity: 1, dtx: 1, fec: 1 } satisfies KnownKeys<OpusOptions>,
  downloads: {
    timeoutMs: 1,
    cacheTtlMs: 1,
    allowNetworks: 1,
    allowOrigins: 1,
    cacheDir: 1,
    cleanupIntervalMs: 1,
    maxCacheBytes: 1,
    maxCacheFiles: 1,
    maxConcurrent: 1,
    maxFileBytes: 1,
    maxQueued: 1,
    maxWaiting: 1,
  } satisfies KnownKeys<DownloadOptions>,
  createSession: {
    address: 1,
    publicAddress: 1,
    signallingAddress: 1,
    beside: 1,
    srtp: 1,
    timeoutMs: 1,
  } satisfies KnownKeys<SessionOptions>,
  play: {
    loop: 1,
    loopFromMs: 1,
    startMs: 1,
    interruptOnDigit: 1,
    fetch: 1,
    signal: 1,
  } satisfies KnownKeys<PlayOptions>,
  record: { channels: 1, format: 1, sampleRate: 1, overwrite: 1, signal: 1 } satisfies KnownKeys<RecordOptions>,
  audio: {
    sampleRate: 1,
    format: 1,
    prebufferMs: 1,
    skipSilence: 1,
    voiceActivity: 1,
  } satisfies KnownKeys<AudioOptions>,
  collectDigits: {
    maxDigits: 1,
    terminator: 1,
    timeoutMs: 1,
    interDigitTimeoutMs: 1,
    typeAhead: 1,
    signal: 1,
  } satisfies KnownKeys<CollectOptions>,
  sendDtmf: { durationMs: 1, gapMs: 1, volume: 1 } satisfies KnownKeys<SendDtmfOptions>,
  monitorQuality: {
    intervalMs: 1,
    minMos: 1,
    maxLossPercent: 1,
    alertAfter: 1,
    signal: 1,
  } satisfies KnownKeys<MonitorOptions>,
  participant: {
    muted: 1,
    listener: 1,
    deaf: 1,
    isolated: 1,
    routeDigits: 1,
    gainDb: 1,
    coach: 1,
  } satisfies KnownKeys<ParticipantOptions>,
};

export function checkKeys(taker: Taker, options: object | undefined): void {
  const problem = findUnknownKey(taker, options, KNOWN[taker]);
  if (problem) throw new MediaError('INVALID_ARGUMENT', problem);
}
