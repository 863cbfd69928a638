import type { IndexGuard, OutboundStream } from '@tipring/rtp-core';
import { TokenBucket } from '@tipring/runtime';
import type { Agreement, StreamIdentity } from '../negotiation/agreement.ts';
import type { Checkpoint, Indexes } from './checkpoint.ts';
import type { WorkerContext } from './context.ts';
import { PEER_RATES } from './peer-rates.ts';
import type { Transport } from './transport/transport.ts';

/** What a checkpoint is taken from. */
interface CheckpointedLeg {
  readonly id: number;
  readonly identity: StreamIdentity;
  readonly agreement: Agreement | undefined;
  readonly sender: { readonly stream: OutboundStream };
  readonly video: CheckpointedVideo | undefined;
  catchUp(): void;
}

interface CheckpointedVideo {
  readonly datagrams: number;
  reach(): Omit<Indexes, 'audio'> | undefined;
  mark(): Checkpoint['video'];
}

export interface CheckpointerState {
  /** Where the streams were at the latest checkpoint, and what that reserves. */
  reached: Indexes;
  reserved: Indexes;
  /** What may be used. It is `reserved` once that is known to be kept. */
  granted: Indexes;
  /** Where the streams began, if this leg is a successor. */
  readonly inherited: Indexes | undefined;
  received: number;
  clockRate: number;
  isDue: boolean;
}

/**
 * A new checkpoint is taken when half of these are used, which is after 82 seconds of speech. So a crash makes the
 * sequence numbers leap by 4,096 to 8,192: a restart to the peer and not a loss (RFC 3550 §A.1), and well within what
 * lets it keep count of rollovers (RFC 3711 §3.3.1).
 */
const RESERVE = 8192;
/** A successor's, until it is seen to send. The leaps add up while the peer gets nothing, and must stay below 32,768. */
const FIRST_RESERVE = 1024;
const NOTHING: Indexes = { audio: -1, video: -1, rtx: -1, rtcp: -1 };
const STREAMS = ['audio', 'video', 'rtx', 'rtcp'] as const;

type Stream = keyof Indexes;

function each(index: (stream: Stream) => number): Indexes {
  return { audio: index('audio'), video: index('video'), rtx: index('rtx'), rtcp: index('rtcp') };
}

/** What `begin` reserves for a new leg whose audio starts after that sequence number. */
export function firstReserve(sequence: number): Indexes {
  return each((stream) => (stream === 'audio' ? sequence : NOTHING[stream]) + RESERVE);
}

export function firstCheckpointer(inherited?: Indexes): CheckpointerState {
  return { reached: NOTHING, reserved: NOTHING, granted: NOTHING, inherited, received: 0, clockRate: 0, isDue: false };
}

/**
 * Tells the main thread now and then how far a leg has come, and reserves indexes ahead. SRTP uses only those whose
 * checkpoint is safely kept, so no crash can make a successor use one again.
 */
export class Checkpointer implements IndexGuard {
  readonly state: CheckpointerState;
  readonly #context: WorkerContext;
  readonly #leg: CheckpointedLeg;
  readonly #transport: Transport;
  readonly #audioSsrc: number;
  #rate: TokenBucket | undefined;
  /** Audio packets up to this index may be sent without a further check. */
  #safeAudio = -1;

  constructor(
    context: WorkerContext,
    leg: CheckpointedLeg,
    transport: Transport,
    state: CheckpointerState = firstCheckpointer(),
  ) {
    this.state = state;
    this.#context = context;
    this.#leg = leg;
    this.#transport = transport;
    this.#audioSsrc = leg.sender.stream.ssrc | 0;
    this.#settle();
  }

  /** The first checkpoint. That of a new leg is as good as kept: it reaches the main thread before there is any key. */
  begin(): Checkpoint {
    const checkpoint = this.#take();
    if (!this.state.inherited) this.onKept();
    return checkpoint;
  }

  allowsRtp(ssrc: number, index: number): boolean {
    if (ssrc === this.#audioSsrc) return index <= this.#safeAudio || this.#allows('audio', index);
    return this.#allows(ssrc === ((this.#leg.agreement?.video?.ssrc ?? 0) | 0) ? 'video' : 'rtx', index);
  }

  allowsRtcp(index: number): boolean {
    return this.#allows('rtcp', index);
  }

  /** Called every few seconds, for plain RTP and for what the peer sends. */
  review(): void {
    const reached = this.#reach();
    const hasReceivedMuch = Math.abs(this.#countReceived() - this.state.received) >= RESERVE / 2;
    if (this.state.isDue || hasReceivedMuch || STREAMS.some((stream) => this.#isFar(stream, reached[stream])))
      this.renew();
  }

  onConfigured(): void {
    if (this.#leg.agreement && this.#leg.sender.stream.clockRate !== this.state.clockRate) this.renew();
  }

  /** Only one checkpoint is outstanding at a time, so `kept` names it. One that has to wait is taken at the next `review`. */
  renew(): void {
    this.#rate ??= new TokenBucket(PEER_RATES.checkpoints);
    if (this.#isWaiting || !this.#rate.admit(this.#context.clock.now())) this.state.isDue = true;
    else this.#context.emit(this.#leg.id, 0, { type: 'checkpoint', checkpoint: this.#take() });
  }

  onKept(): void {
    this.state.granted = this.state.reserved;
    this.#settle();
    if (this.state.isDue) this.renew();
  }

  get #isWaiting(): boolean {
    return this.state.granted !== this.state.reserved;
  }

  #allows(stream: Stream, index: number): boolean {
    if (!this.#isWaiting && this.#isFar(stream, index)) this.renew();
    return index <= this.state.granted[stream];
  }

  /** An index far behind also counts, since plain RTP has no rollover counter. */
  #isFar(stream: Stream, index: number): boolean {
    const { reached, reserved } = this.state;
    return index - reached[stream] >= (reserved[stream] - reached[stream]) / 2 || reached[stream] - index >= RESERVE;
  }

  #settle(): void {
    const { reached, reserved, granted } = this.state;
    this.#safeAudio = Math.min(granted.audio, Math.floor((reached.audio + reserved.audio) / 2) - 1);
  }

  #reach(): Indexes {
    this.#leg.catchUp();
    const { sender, video } = this.#leg;
    const ofVideo = video?.reach() ?? NOTHING;
    const audio = this.#transport.indexOf(sender.stream.ssrc, sender.stream.sequence);
    return { ...ofVideo, audio, rtcp: Math.max(this.#transport.rtcpIndex, ofVideo.rtcp) };
  }

  #countReceived(): number {
    return this.#transport.arrivals.datagrams + (this.#leg.video?.datagrams ?? 0);
  }

  #take(): Checkpoint {
    const { state } = this;
    const { inherited, granted } = state;
    const { clock } = this.#context;
    const { stream } = this.#leg.sender;
    const reached = this.#reach();
    const isUntried = (name: Stream): boolean =>
      inherited !== undefined && Math.abs(reached[name] - inherited[name]) < FIRST_RESERVE / 2;
    const reserved = each((name) => reached[name] + (isUntried(name) ? FIRST_RESERVE : RESERVE));
    // Until it is kept, either this checkpoint or the one before may be what a successor finds.
    state.granted = each((name) => Math.min(granted[name], reserved[name]));
    state.reached = reached;
    state.reserved = reserved;
    state.received = this.#countReceived();
    state.clockRate = stream.clockRate;
    state.isDue = false;
    this.#settle();
    const { clockRate } = stream;
    return {
      ...this.#leg.identity,
      reserved,
      wallTimeMs: clock.wallTime(),
      audio: { ...this.#transport.mark(), clockRate, timestamp: stream.startClock(clock.now()) },
      video: this.#leg.video?.mark(),
    };
  }
}
