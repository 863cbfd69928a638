import { type CodecImpairment, codecImpairment, type RtcpPacket, RtcpSession, type RtcpState } from '@tipring/rtp-core';
import { type Timer, TokenBucket } from '@tipring/runtime';
import type { Codec } from '../../codec/codec.ts';
import { FRAME_MS, resolveJitterBuffer } from '../../playout/options.ts';
import type { WorkerContext } from '../context.ts';
import type { LegCounters, VideoStats } from '../counters.ts';
import { PEER_RATES } from '../peer-rates.ts';
import type { MissingAudio } from '../receive/missing-audio.ts';
import type { Receiver } from '../receive/receiver.ts';
import type { LocalPath } from '../transport/local-path.ts';
import type { Transport } from '../transport/transport.ts';
import type { Sender } from './sender.ts';

interface ReportedLeg {
  readonly id: number;
  readonly local: LocalPath | undefined;
  readonly receiver: Receiver;
  readonly sender: Sender;
  readonly missingAudio: MissingAudio;
  readonly relayFrom: unknown;
  readonly checkpointer: { review(): void };
  readonly video: { counters(): VideoStats } | undefined;
  catchUp(): void;
}

/** One leg's RTCP, and its figures. */
export class RtcpReporter {
  readonly #context: WorkerContext;
  readonly #transport: Transport;
  readonly #leg: ReportedLeg;
  readonly #rtcp: RtcpSession;
  #byeRate: TokenBucket | undefined;
  #timer: Timer | undefined;
  #hasReported: boolean;

  constructor(
    context: WorkerContext,
    transport: Transport,
    leg: ReportedLeg,
    state: RtcpState | undefined,
    cname?: string,
  ) {
    const { clock, random } = context;
    this.#context = context;
    this.#transport = transport;
    this.#leg = leg;
    this.#hasReported = state !== undefined;
    const [outbound, inbound] = [leg.sender.stream, leg.receiver.statistics];
    this.#rtcp = new RtcpSession({ clock, random, outbound, inbound, state, cname });
  }

  get session(): Pick<RtcpSession, 'cname' | 'ntpOffsetMs' | 'roundTripMs'> {
    return this.#rtcp;
  }

  /** Reports go on during a hold too (RFC 3264 §5.1). */
  start(): void {
    this.#timer ??= this.#context.clock.setTimer(this.#rtcp.nextIntervalMs(), () => {
      this.#timer = undefined;
      this.#leg.catchUp();
      this.#report(false);
      this.#leg.checkpointer.review();
      this.start();
    });
  }

  stop(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }

  receive(buffer: Buffer, offset: number, length: number, arrivalMs: number): RtcpPacket[] | undefined {
    this.#leg.catchUp();
    const packets = this.#rtcp.receive(buffer, offset, length, arrivalMs);
    const { remote } = this.#rtcp;
    if (remote) this.#leg.sender.setLossPercent(remote.recentLossPercent);
    const bye = packets?.find((packet) => packet.type === 'bye');
    if (bye) {
      this.#byeRate ??= new TokenBucket(PEER_RATES.byes);
      if (this.#byeRate.admit(arrivalMs)) this.#context.emit(this.#leg.id, 0, bye);
    }
    return packets;
  }

  /** One who has never sent anything leaves without a BYE (RFC 3550 §6.3.7). */
  sendBye(): void {
    if (this.#hasReported || this.#leg.sender.stream.packets > 0) this.#report(true);
  }

  counters(): LegCounters {
    this.#leg.catchUp();
    const { receiver, sender, relayFrom, local } = this.#leg;
    const playout = receiver.voice.counters();
    const counters = {
      inbound: receiver.statistics.summary(),
      sentPackets: sender.stream.packets,
      sentBytes: sender.stream.octets,
      refused: this.#transport.refused,
      ignored: this.#transport.ignored,
      arrivals: { ...this.#transport.arrivals },
      silentMs: receiver.silentMs,
      missingAudio: this.#leg.missingAudio.times(),
      remote: this.#rtcp.remote,
      roundTripMs: this.#rtcp.roundTripMs,
      playout,
      video: this.#leg.video?.counters(),
      inboundCodec: impairmentOf(receiver.codec),
      outboundCodec: impairmentOf(sender.codec, relayFrom ? undefined : sender.impairment),
    };
    return local?.addTo(counters) ?? counters;
  }

  save(): RtcpState {
    return this.#rtcp.save();
  }

  #report(bye: boolean): void {
    const { receiver } = this.#leg;
    const options = this.#context.settings.jitterBuffer;
    const nominalMs = receiver.voice.counters()?.delayMs;
    const jitterBuffer =
      nominalMs === undefined
        ? undefined
        : { adaptive: options?.mode !== 'fixed', nominalMs, maximumMs: resolveJitterBuffer(options).mostMs };
    this.#hasReported = true;
    const voipMetrics = { codec: impairmentOf(receiver.codec), jitterBuffer };
    this.#transport.sendRtcp(this.#rtcp.report({ bye, voipMetrics }));
  }
}

function impairmentOf(codec: Codec | undefined, figures = codec?.impairment): CodecImpairment | undefined {
  return codec && figures && { delayMs: codecImpairment(codec.name)?.delayMs ?? FRAME_MS, ...figures };
}
