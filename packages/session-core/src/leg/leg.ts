import { isIP } from 'node:net';
import { type Flow, type InviteSession, isSecure, type SessionUser } from '@tipring/dialog-core';
import type { MediaEvent, MediaListener, MediaSession, Playback, QualityReport, SrtpPolicy } from '@tipring/media-core';
import type { Call } from '../call/call.ts';
import type { Ending } from '../call/end.ts';
import type { Particulars } from '../call/identity.ts';
import type { Context } from '../context.ts';
import type { SdpOptions } from '../decision.ts';
import { SessionError } from '../error.ts';
import { Anchored } from './anchored.ts';
import { Direct } from './direct.ts';
import { Fixed } from './fixed.ts';
import { LivenessCheck } from './liveness.ts';
import { Negotiation } from './negotiation.ts';
import { LegVideo } from './video.ts';
import { isOnWebSocket } from './webrtc.ts';

/** Whoever a leg belongs to at present: a call, or an attempt at one. */
export interface LegOwner extends Omit<SessionUser, 'negotiator'> {
  readonly face: Call;
  /** The leg whose video this one's mirrors. */
  readonly partnerLeg?: Leg | undefined;
  onHoldChanged(): void;
  /** The peer has made an offer that has video, or takes it away. */
  onVideoOffered?(): void;
  /** Without an error, the media timed out. */
  onMediaLost(error?: unknown): void;
}

const RINGBACK = { tone: [440, 480], cadence: [2000, 4000] };

/** A dialog joined to its media. A transfer hands it from one call to another. */
export class Leg<Session extends InviteSession = InviteSession> implements SessionUser, MediaListener {
  owner: LegOwner;
  readonly session: Session;
  readonly negotiation: Negotiation;
  media: MediaSession | undefined;
  /** Absent until video comes into question. */
  video: LegVideo | undefined;
  /** The policy that its media was opened with, if not the default. */
  srtp: SrtpPolicy | undefined;
  /** Who is at its far end, once it has been handed to a call that has another's identity. */
  farEnd: Particulars | undefined;
  /** The first answer that its caller had, if that was an early one of the other leg's. */
  earlyAnswer: string | undefined;
  /** Where its far end's signalling really comes from, if that is known to be other than its flow's far end. */
  peerAddress: string | undefined;
  /** Whether its first offer has SRTP keys only because the signalling is encrypted. */
  offersKeysByDefault = false;
  /** Whether the peer has agreed to our hold. */
  isHolding = false;
  /** Changes of hold and of video go one at a time. */
  change: Promise<unknown> = Promise.resolve();
  readonly #context: Context;
  #opening: Promise<MediaSession> | undefined;
  #mediaAddress: string | undefined;
  #letFlowGo: (() => void) | undefined;
  #background: { readonly kind: 'ringback' | 'music'; readonly playback: Playback } | undefined;
  #liveness: LivenessCheck | undefined;
  #isReleased = false;

  constructor(context: Context, owner: LegOwner, createSession: (user: SessionUser) => Session) {
    this.#context = context;
    this.owner = owner;
    this.negotiation = new Negotiation(() => this.#isReleased || this.owner.onHoldChanged());
    this.session = createSession(this);
    this.onChanged();
  }

  get negotiator(): Negotiation {
    return this.negotiation;
  }

  get isDirect(): boolean {
    return this.negotiation.source instanceof Direct;
  }

  /** Opens its ports on the address of `flow`, unless they are open there already. */
  openMedia(flow: Flow, srtp: SrtpPolicy | undefined, beside?: MediaSession): Promise<MediaSession> {
    if (this.#opening && this.#mediaAddress === flow.local.address) {
      // The INVITE may have gone on to the next of the peer's addresses.
      if (!this.session.isCallee()) this.media?.setSignallingAddress(this.peerAddress ?? flow.remote.address);
      return this.#opening;
    }
    void this.media?.close();
    this.#mediaAddress = flow.local.address;
    this.srtp = srtp;
    const makesOffer = !this.session.isCallee() || this.session.offer === undefined;
    this.offersKeysByDefault =
      isSecure(flow.transport) && makesOffer && (srtp ?? this.#context.options.media?.srtp) === undefined;
    this.#watchFlow(flow);
    this.#opening = this.#open(flow, this.offersKeysByDefault ? 'optional' : srtp, beside);
    return this.#opening;
  }

  /** For media that has been restored. */
  takeMedia(media: MediaSession, flow: Flow, options: SdpOptions): void {
    this.#own(media);
    this.#mediaAddress = flow.local.address;
    this.#opening = Promise.resolve(media);
    this.#anchor(media, options);
  }

  /** Media that has new ports or keys is silent until the far end has taken an offer. One that will not is hung up. */
  async reoffer(): Promise<void> {
    const { media, session, negotiation } = this;
    const { status, reason } = await session.reinvite(() => negotiation.offer());
    const flow = session.dialog?.flow;
    if (flow) this.#watchFlow(flow);
    if (!media?.needsOffer || this.#isReleased) return;
    this.owner.onMediaLost(
      new SessionError('REFUSED', `The far end refused our new media: ${status} ${reason}`, { status }),
    );
  }

  /** Keeps watch over the far end of an answered call, for as long as the media timeout does not. */
  checkLiveness(): void {
    const info = this.media?.mediaInfo();
    const isWatchedByMedia = info !== undefined && (info.webrtc || (info.direction === 'sendrecv' && !info.remoteHold));
    if (isWatchedByMedia || this.#isReleased) {
      this.#liveness?.stop();
      this.#liveness = undefined;
    } else {
      const { clock, limits, report } = this.#context;
      this.#liveness ??= new LivenessCheck(clock, limits.mediaTimeoutMs, this, report);
    }
  }

  refresh(): Promise<void> {
    const { negotiation } = this;
    return this.session.refresh(() =>
      negotiation.source instanceof Anchored
        ? negotiation.offerThis(negotiation.source.unchangedOffer())
        : negotiation.offer(),
    );
  }

  /** Another process is to go on with it, so the far end must hear nothing of its end here. */
  letGo(): void {
    this.session.abandon();
    void this.media?.suspend();
  }

  /** Settles where its SDP comes from. Gives false if the leg has ended meanwhile. */
  async prepare(flow: Flow, options: SdpOptions, beside?: MediaSession): Promise<boolean> {
    const { negotiation } = this;
    if (options.sdp !== undefined) {
      negotiation.source = new Fixed(options.sdp, negotiation);
    } else {
      const media = await this.openMedia(flow, options.srtp, beside);
      if (options.video !== undefined) this.useVideo().option = options.video;
      const mayStartWithVideo = options.video ?? this.video?.lead !== undefined;
      // Ours may be the first offer, which cannot wait for them as an answer can.
      const isAnswering = this.session.isCallee() && this.session.offer !== undefined;
      if (mayStartWithVideo && !isAnswering && !options.webrtc) await this.openVideoPorts();
      this.#anchor(media, options);
    }
    return !this.#isReleased;
  }

  useVideo(): LegVideo {
    this.video ??= new LegVideo(this, this.#context.media);
    return this.video;
  }

  /** If there are none to be had, the call goes on as audio. */
  async openVideoPorts(): Promise<void> {
    if (this.#isReleased) return;
    await this.media?.openVideoPorts().catch((err) => this.#context.logger.warn({ err }, 'No ports for video'));
  }

  /** Starts or stops a sound that goes on until further notice. One kind does not stop the other unless it starts. */
  setBackground(kind: 'ringback' | 'music', isOn: boolean): void {
    const { ringback = RINGBACK, musicOnHold } = this.#context.options;
    const source = kind === 'ringback' ? ringback : musicOnHold;
    if (isOn === (this.#background?.kind === kind) || !this.media || !source) return;
    this.#background?.playback.stop();
    this.#background = undefined;
    const report = (error: unknown): void => this.#context.report(error, this.owner.face);
    try {
      if (isOn) this.#background = { kind, playback: this.media.play(source, { loop: true }) };
      this.#background?.playback.then(undefined, report);
    } catch (error) {
      report(error);
    }
  }

  /** It is about to be joined to another leg, which a playback or an echo would hide. Music on hold goes on. */
  stopPlaying(): void {
    const { media } = this;
    if (!media || this.negotiation.localSdp === undefined) return;
    if (media.playback !== this.#background?.playback) media.playback?.stop();
    media.echo(false);
  }

  /** As `stopPlaying`, but a prompt may finish, since a program may play one to a call that is in a bridge. */
  stopEndlessPlayback(): void {
    const playback = this.media?.playback;
    if (playback?.isEndless && playback !== this.#background?.playback) playback.stop();
  }

  /** Tells the far end, if it does not know, and closes the media. */
  async release({ status, phrase, headers }: Ending): Promise<QualityReport | undefined> {
    const { session } = this;
    this.#isReleased = true;
    this.#liveness?.stop();
    this.#letFlowGo?.();
    if (session.isCallee() && session.phase === 'early')
      session.reject({ status: status ?? 480, reason: phrase, headers });
    else session.end(headers);
    const media = this.media ?? (await this.#opening?.catch(() => undefined));
    return media?.close();
  }

  onProgress(...args: Parameters<SessionUser['onProgress']>): void {
    this.owner.onProgress(...args);
  }

  onConfirmed(): void {
    this.owner.onConfirmed();
  }

  onEnded(...args: Parameters<SessionUser['onEnded']>): void {
    this.owner.onEnded(...args);
  }

  onRequest(...args: Parameters<SessionUser['onRequest']>): void {
    this.owner.onRequest(...args);
  }

  onRefer(...args: Parameters<SessionUser['onRefer']>): void {
    this.owner.onRefer(...args);
  }

  onMediaEvent(...[name, detail]: MediaEvent): void {
    const report = (error: unknown): void => this.#context.report(error);
    switch (name) {
      case 'dtmf':
        return void this.owner.face.emit(name, detail);
      case 'track':
        return void this.owner.face.emit(name, detail);
      case 'keyExpiring':
        return void this.owner.face.rekey().catch(report);
      case 'offerNeeded':
        return void this.reoffer().catch(report);
      case 'timeout':
      case 'failed':
        return this.owner.onMediaLost(detail);
    }
  }

  /** A phone that has changed its network sends its audio from the new one too. */
  onPeerAddress(address: string): void {
    // A proxy may have noted a name in place of an address.
    if (isIP(address) === 0) return;
    this.peerAddress = address;
    this.media?.setSignallingAddress(address);
  }

  onChanged(): void {
    this.#context.recovery?.touch(this.owner.face.id, this.session);
  }

  #anchor(media: MediaSession, options: SdpOptions): void {
    const onError = (error: unknown): void => this.#context.report(error, this.owner.face);
    this.negotiation.source = new Anchored(media, this, options, onError);
    this.onChanged();
  }

  /** A tab that is closed sends no BYE. */
  #watchFlow(flow: Flow): void {
    this.#letFlowGo?.();
    if (isOnWebSocket(flow) && !this.#isReleased) this.#letFlowGo = flow.hold(() => this.media?.signallingLost());
  }

  async #open(flow: Flow, srtp: SrtpPolicy | undefined, beside: MediaSession | undefined): Promise<MediaSession> {
    const { agent, media: engine, limits } = this.#context;
    if (this.session.isCallee()) this.peerAddress = this.session.request.source.address;
    const peerAddress = this.peerAddress ?? flow.remote.address;
    const media = await engine.createSession({
      address: flow.local.address,
      publicAddress: agent.publicAddressFor(peerAddress),
      signallingAddress: peerAddress,
      beside,
      srtp,
      timeoutMs: Number.isFinite(limits.mediaTimeoutMs) ? limits.mediaTimeoutMs : 0,
    });
    this.#own(media);
    if (this.#isReleased) void media.close();
    return media;
  }

  #own(media: MediaSession): void {
    const { recovery } = this.#context;
    media.listener = this;
    if (recovery) media.keep(() => recovery.saved(this.owner.face.id));
    this.media = media;
  }
}
