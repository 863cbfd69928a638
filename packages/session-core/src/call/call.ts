import type { Source } from '@tipring/dialog-core';
import type {
  AudioOptions,
  AudioStream,
  CollectOptions,
  CollectResult,
  DtmfEvent,
  MediaInfo,
  MediaStats,
  MonitorOptions,
  Playback,
  PlayOptions,
  PlaySource,
  QualityMonitor,
  Recording,
  RecordOptions,
  RecordTarget,
  SendDtmfOptions,
  SendDtmfResult,
  StatsOptions,
  Track,
} from '@tipring/media-core';
import { GuardedEmitter } from '@tipring/runtime';
import type { Address, BodyPart, HeadersInit, SipHeaders, Uri } from '@tipring/sip-core';
import { attachmentsOf, type Body, type BodySource } from '../body.ts';
import type { Bridge } from '../bridge/bridge.ts';
import type { AcceptOptions, ForwardOptions, RejectOptions } from '../decision.ts';
import type { Targets } from '../dial/target.ts';
import { type ForwardResult, forward } from '../forward/forward.ts';
import { checkChoice, known } from '../known-options.ts';
import type { Reply } from '../message.ts';
import { type RerouteOptions, sendOn } from '../transfer/send-on.ts';
import { type TransferOptions, type TransferResult, transfer } from '../transfer/transferor.ts';
import { accept, progress, reject, ring } from './answer.ts';
import type { CallCore } from './core.ts';
import type { CallEnd } from './end.ts';
import { type HangupOptions, hangup } from './hangup.ts';
import { setHold } from './hold.ts';
import { sendDigitsByInfo, sendInCall } from './info.ts';
import { mediaOf, play, rekey } from './media.ts';
import { record } from './record.ts';
import type { CallState } from './state.ts';
import { type WaitOptions, waitForAnswer } from './wait.ts';

/** Who has put whom on hold. */
export interface Held {
  /** We hold the far end. */
  readonly local: boolean;
  /** The far end holds us. */
  readonly remote: boolean;
}

/** The events of a `Call`, each with its arguments. */
export interface CallEvents {
  stateChanged: [state: CallState, previous: CallState];
  /** An outgoing call has had a provisional response. */
  progress: [{ readonly status: number; readonly hasMedia: boolean }];
  holdChanged: [held: Held];
  /** A key press, whether it came as a telephone event, as INFO or as tones. */
  dtmf: [event: DtmfEvent];
  /** An INFO other than a digit. Without a listener or a `peer`, it gets 415. */
  info: [body: Body];
  message: [body: Body];
  /** Video has been agreed, at the start or later. */
  track: [track: Track];
  ended: [end: CallEnd];
}

/** One leg: the conversation between this program and one far end. */
export class Call extends GuardedEmitter<CallEvents> {
  readonly id: string;
  readonly direction: 'incoming' | 'outgoing';
  readonly #core: CallCore;

  /** @internal */
  constructor(core: CallCore) {
    super((error) => core.context.report(error, this));
    this.id = core.id;
    this.direction = core.direction;
    this.#core = core;
  }

  /** Its Call-ID, by which to find its messages. An outgoing call has none until its INVITE has left. */
  get sipCallId(): string | undefined {
    return this.#core.particulars.sipCallId;
  }

  /** The Request-URI, which is what to route on. */
  get target(): Uri {
    return this.#core.particulars.target;
  }

  /** As the caller wrote it, unproven; but anonymous if the caller asks for privacy. */
  get from(): Address {
    return this.#core.particulars.from;
  }

  /** The number first dialled. */
  get to(): Address {
    return this.#core.particulars.to;
  }

  /** Where the far end's signalling comes from. An outgoing call has none until its INVITE has left. */
  get source(): Source | undefined {
    return this.#core.particulars.source;
  }

  /** The user who gave their password, or whose registered phone we called. */
  get authenticatedAs(): string | undefined {
    return this.#core.particulars.authenticatedAs;
  }

  /** The name of the trusted peer or the registration that the call came by, or of the trunk that it went to. */
  get trunk(): string | undefined {
    return this.#core.particulars.trunk;
  }

  /** P-Asserted-Identity, if a trunk sent it; or the number that a trunk has marked as withheld. */
  get assertedIdentity(): Address | undefined {
    return this.#core.particulars.assertedIdentity;
  }

  /** The far end's: those of its INVITE, or of its latest response to ours. */
  get headers(): SipHeaders {
    return this.#core.particulars.headers;
  }

  /** What the far end's INVITE or answer carried besides SDP. */
  get attachments(): BodyPart[] {
    return attachmentsOf(this.#core.leg?.session);
  }

  /** The other leg of a forward. */
  get peer(): Call | undefined {
    return this.#core.peer?.face;
  }

  /** The call that a transfer or a redirect makes this one the successor of. They share their `data`. */
  get replaces(): Call | undefined {
    return this.#core.replaces?.face;
  }

  /** The call that this one was dialled for, by the option of that name. */
  get parent(): Call | undefined {
    return this.#core.parent;
  }

  /** The bridge that it is in. */
  get bridge(): Bridge | undefined {
    return this.#core.bridge?.face;
  }

  get state(): CallState {
    return this.#core.state;
  }

  get held(): Held {
    const { leg } = this.#core;
    return { local: leg?.isHolding ?? false, remote: leg?.negotiation.isHeld ?? false };
  }

  get localSdp(): string | undefined {
    return this.#core.leg?.negotiation.localSdp;
  }

  get remoteSdp(): string | undefined {
    return this.#core.leg?.negotiation.remoteSdp;
  }

  /** What the far end sends: its audio, and its video if it has any. Empty without media of ours, and after the end. */
  get tracks(): Track[] {
    return this.#core.ending ? [] : (this.#core.leg?.media?.tracks ?? []);
  }

  /** Yours, for whatever can be written as JSON. With `recovery` it is stored, up to 65,536 characters. */
  get data(): Record<string, unknown> {
    this.#core.context.recovery?.onDataRead(this.id);
    return this.#core.data;
  }

  set data(data: Record<string, unknown>) {
    this.#core.data = data;
    this.#core.touch();
  }

  /** Aborts when the call ends. */
  get signal(): AbortSignal {
    return this.#core.signal;
  }

  /** Resolves in a final state, with recordings complete. Never rejects. */
  get ended(): Promise<CallEnd> {
    return this.#core.ended;
  }

  /** Sends 180. */
  async ring(options: AcceptOptions = {}): Promise<void> {
    return ring(this.#core, known('accept', options));
  }

  /** Sends 183 with SDP. From then on the caller hears what is played, though the call is not answered. */
  async progress(options: AcceptOptions = {}): Promise<void> {
    return progress(this.#core, known('accept', options));
  }

  /** Resolves when the call is established, or with false if it has ended instead. */
  async accept(options: AcceptOptions = {}): Promise<boolean> {
    return accept(this.#core, known('accept', options));
  }

  async reject(status = 603, options: RejectOptions = {}): Promise<CallEnd> {
    return reject(this.#core, status, known('reject', options));
  }

  /** For a call that is deferred, or answered and joined to no other. Resolves when a target answers, or all have failed. */
  async forward(targets: Targets, options: ForwardOptions = {}): Promise<ForwardResult> {
    return forward(this.#core, targets, known('forward', options));
  }

  /** Rejects with `NOT_ANSWERED` if the call ends first, or with `TIMEOUT`, which leaves it ringing. */
  async waitForAnswer(options: WaitOptions = {}): Promise<void> {
    return waitForAnswer(this.#core, known('waitForAnswer', options));
  }

  /** Rejects with `REFUSED` if the far end does not agree. */
  hold(): Promise<void> {
    return setHold(this.#core, true);
  }

  resume(): Promise<void> {
    return setHold(this.#core, false);
  }

  /** Asks the far end to call a URI (blind), or to take our place in another call (attended). */
  async transfer(to: string | Uri | Call, options: TransferOptions = {}): Promise<TransferResult> {
    return transfer(this.#core, to instanceof Call ? to.#core : to, known('transfer', options));
  }

  /** Sends the far end to the handlers, as a new call to `number`. If that is answered, this call and its `peer` end. */
  async reroute(number: string, options: RerouteOptions = {}): Promise<TransferResult> {
    return sendOn(this.#core, number, known('reroute', options));
  }

  /** By default as telephone events, or as tones to a far end that has none. */
  async sendDtmf(
    digits: string,
    options: SendDtmfOptions & { readonly method?: 'rtp' | 'info' } = {},
  ): Promise<SendDtmfResult> {
    const { method, ...timing } = known('sendDtmf', options);
    checkChoice('method', method, 'rtp', 'info');
    if (method === 'info') return sendDigitsByInfo(this.#core, digits, timing.durationMs, timing.gapMs);
    return mediaOf(this.#core).sendDtmf(digits, timing);
  }

  async collectDigits(options?: CollectOptions): Promise<CollectResult> {
    return mediaOf(this.#core).collectDigits(options);
  }

  /** Listens for DTMF tones in the audio too, which costs decoding it. */
  detectInbandDtmf(on = true): void {
    mediaOf(this.#core).detectInbandDtmf(on);
  }

  async sendInfo(body: BodySource, options: { readonly headers?: HeadersInit } = {}): Promise<Reply> {
    return sendInCall(this.#core, 'INFO', body, known('sendInfo', options).headers);
  }

  async sendMessage(body: BodySource, options: { readonly headers?: HeadersInit } = {}): Promise<Reply> {
    return sendInCall(this.#core, 'MESSAGE', body, known('call.sendMessage', options).headers);
  }

  /** Plays a file, a buffer, a stream or a tone, in place of whatever else the far end would hear. */
  play(source: PlaySource, options?: PlayOptions): Playback {
    return play(this.#core, source, options);
  }

  async record(target: RecordTarget, options?: RecordOptions): Promise<Recording> {
    return record(this.#core, target, options);
  }

  /** The far end's voice to read, and a way to speak to it. */
  audio(options?: AudioOptions): AudioStream {
    return mediaOf(this.#core).audio(options);
  }

  /** Lets the far end hear itself. */
  echo(on = true): void {
    mediaOf(this.#core).echo(on);
  }

  /** No one that the call is joined to hears the far end. */
  mute(): void {
    mediaOf(this.#core).mute();
  }

  unmute(): void {
    mediaOf(this.#core).unmute();
  }

  /** Offers a new SRTP key, as happens by itself before one expires. Resolves with whether the far end took it. */
  rekey(): Promise<boolean> {
    return rekey(this.#core);
  }

  /** Undefined until our media has been negotiated. */
  mediaInfo(): MediaInfo | undefined {
    return this.#core.leg?.media?.mediaInfo();
  }

  /** After the end, the final figures. */
  async stats(options?: StatsOptions): Promise<MediaStats> {
    return mediaOf(this.#core).stats(options);
  }

  monitorQuality(options?: MonitorOptions): QualityMonitor {
    return mediaOf(this.#core).monitorQuality(options);
  }

  /** Ends the call in whatever state it is. It may be called again, and gives the same as `ended`. */
  hangup(options: HangupOptions = {}): Promise<CallEnd> {
    return hangup(this.#core, options);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.hangup();
  }
}
