// `tipring`. All of this keeps working for good.
export type {
  BindingStore,
  ListenAddress,
  RefusalCause,
  RegistrarOptions,
  SipOptions,
  Source,
  StoredBinding,
  TlsOptions,
  Transport,
} from '@tipring/dialog-core';
export {
  type AudioOptions,
  type AudioStream,
  type AudioStreamEvents,
  type CollectOptions,
  type CollectResult,
  type Direction,
  type DtmfEvent,
  MediaError,
  type MediaErrorCode,
  type MediaInfo,
  type MediaOptions,
  type MediaStats,
  type MonitorOptions,
  type OpusOptions,
  type Playback,
  type PlayOptions,
  type PlayResult,
  type PlaySource,
  type QualityMonitor,
  type QualityRating,
  type QualityReading,
  type QualityReport,
  type Recording,
  type RecordOptions,
  type RecordResult,
  type RecordTarget,
  type SendDtmfOptions,
  type SendDtmfResult,
  type SrtpPolicy,
  type StatsOptions,
  type Tone,
  type Track,
  type TrackEvents,
  type TrackState,
} from '@tipring/media-core';
export type { Clock, Endpoint, Logger, Resolver } from '@tipring/runtime';
export {
  type Address,
  type BodyInit,
  type Credentials,
  type HeadersInit,
  type SipHeaders,
  type SipMessage,
  Uri,
} from '@tipring/sip-core';
export type { AuthOptions, TrustedPeer } from './admission/auth-options.ts';
export type { RefusedCall } from './admission/gate.ts';
export type { OverloadOptions } from './admission/overload.ts';
export type { Body } from './body.ts';
export type { Bridge, BridgeEvents, ParticipantOptions } from './bridge/bridge.ts';
export type { Call, CallEvents, Held } from './call/call.ts';
export type { CallEnd, EndReason } from './call/end.ts';
export type { HangupOptions } from './call/hangup.ts';
export type { CallState } from './call/state.ts';
export type { WaitOptions } from './call/wait.ts';
export type { Clustering } from './cluster/seam.ts';
export {
  type AcceptOptions,
  accept,
  type Decision,
  type DeferOptions,
  defer,
  type ForwardOptions,
  forward,
  pass,
  type RejectOptions,
  reject,
} from './decision.ts';
export type { DialOptions } from './dial/dial.ts';
export type { Contact, Target, Targets } from './dial/target.ts';
export { SessionError, type SessionErrorCode } from './error.ts';
export type { ForwardResult } from './forward/forward.ts';
export { autoAnswer, type CallHandler, type Replacement, type Transfer } from './handler.ts';
export { SessionManager, type SessionManagerEvents } from './manager.ts';
export type { IncomingMessage, Reply } from './message.ts';
export type { SessionManagerOptions, StopOptions } from './options.ts';
export type { RecoveryOptions } from './recovery/recovery.ts';
export type { CallStore, StoredCall } from './recovery/store.ts';
export type { Branch, SipTrace } from './trace.ts';
export type { RerouteOptions } from './transfer/send-on.ts';
export type { TransferOptions, TransferResult } from './transfer/transferor.ts';
export type { Probe, ProbeOptions } from './trunk/probe.ts';
export type { RegisterOptions, Registration } from './trunk/registration.ts';
