import { OutboundStream, receiverAfter, senderAfter } from '@tipring/rtp-core';
import type { Checkpoint, PathCheckpoint } from '../worker/checkpoint.ts';
import { firstCheckpointer } from '../worker/checkpointer.ts';
import type { LegState } from '../worker/leg-state.ts';
import type { SrtpContextsState } from '../worker/transport/srtp-contexts.ts';
import type { TransportState } from '../worker/transport/transport.ts';
import { UNITS_PER_MS } from '../worker/video/sender.ts';
import type { MediaSnapshot } from './snapshot.ts';

/** What a leg with SSRCs of its own takes over: the peer may keep its key, and goes on counting under it. */
export function inboundAfter(mark: PathCheckpoint | undefined): SrtpContextsState | undefined {
  return mark?.srtp && { sender: undefined, receiver: receiverAfter(mark.srtp) };
}

/**
 * The leg that takes a lost one's place, on its ports. The peer sees the same SSRC, sequence numbers that have leapt
 * past all that were reserved, and timestamps that have kept to the clock.
 */
export function legStateAfter({ place, negotiator, checkpoint }: MediaSnapshot, wallTimeMs: number): LegState {
  const { ssrc, cname, reserved, audio, video } = checkpoint;
  const agreement = negotiator.current?.agreement;
  const elapsedMs = Math.max(0, wallTimeMs - checkpoint.wallTimeMs);
  const transportAt = (port: number, mark: PathCheckpoint | undefined, used: [number, number][]): TransportState => ({
    local: { address: place.bound.address, port },
    signallingAddress: place.signallingAddress,
    latches: mark && [mark.latch],
    protection: { sender: senderAfter(used, reserved.rtcp), receiver: inboundAfter(mark)?.receiver },
  });
  const { port: videoPort, ssrcs = [0, 0] as const } = negotiator.video ?? {};
  // A stream that has never been under SRTP has no rollovers to its name, if it comes to be.
  const usedByVideo: [number, number][] = [];
  if (agreement?.video?.route?.srtp || video?.srtp)
    usedByVideo.push([ssrcs[0], reserved.video], [ssrcs[1], reserved.rtx]);
  const timestamp = audio.timestamp + Math.round((elapsedMs * audio.clockRate) / 1000);
  return {
    transport: transportAt(place.bound.port, audio, agreement?.srtp || audio.srtp ? [[ssrc, reserved.audio]] : []),
    outbound: OutboundStream.stateAfter({ ssrc, clockRate: audio.clockRate, sequence: reserved.audio, timestamp }),
    rtcp: { cname, sentByReport: undefined, peerReport: undefined, roundTripMs: undefined, remote: undefined },
    video:
      videoPort === undefined
        ? undefined
        : { transport: transportAt(videoPort, video, usedByVideo), sender: videoAfter(checkpoint, elapsedMs), ssrcs },
    checkpointer: firstCheckpointer(reserved),
  };
}

function videoAfter({ reserved, video }: Checkpoint, elapsedMs: number): NonNullable<LegState['video']>['sender'] {
  if (!video) return undefined;
  const timestamp = (video.timestamp + Math.round(elapsedMs * UNITS_PER_MS)) >>> 0;
  const [sequence, rtxSequence] = [reserved.video & 0xffff, reserved.rtx & 0xffff];
  return { sequence, rtxSequence, timestamp, packets: 0, octets: 0, resent: 0, sentMs: 0 };
}
