import { type IndexWindow, windowThrough } from '../rtp/index-window.ts';
import type { SrtpState } from './context.ts';

type Highest = readonly (readonly [ssrc: number, index: number])[];

/** How far a receiver had come: small enough to store, and still of use when it is minutes old. It has no key. */
export type SrtpMark = readonly {
  readonly fingerprint: string;
  readonly used: readonly [rtp: number, rtcp: number];
  readonly rtp: Highest;
  readonly rtcp: Highest;
}[];

export function markOfReceiver({ keys }: SrtpState): SrtpMark {
  const highest = (windows: SrtpState['latest'] = []): Highest => windows.map(([ssrc, each]) => [ssrc, each.highest]);
  return keys.map(({ fingerprint, used, windows }) => ({
    fingerprint,
    used,
    rtp: highest(windows?.[0]),
    rtcp: highest(windows?.[1]),
  }));
}

/** For a receiver that takes nothing from before the mark, nor from before the first packet that it gets. */
export function receiverAfter(mark: SrtpMark): SrtpState {
  const keys = mark.map(({ fingerprint, used, rtp, rtcp }) => ({
    fingerprint,
    used,
    windows: [windowsThrough(rtp), windowsThrough(rtcp)] as const,
  }));
  return { latest: keys.toReversed().flatMap(({ windows }) => windows[0]), rtcpIndex: 0, keys, isStale: true };
}

/** For a sender that takes every index up to these as used. */
export function senderAfter(rtp: Highest, rtcp: number): SrtpState {
  return { latest: windowsThrough(rtp), rtcpIndex: rtcp + 1, keys: [], isStale: true };
}

function windowsThrough(highest: Highest): [number, IndexWindow][] {
  return highest.map(([ssrc, index]) => [ssrc | 0, windowThrough(index)]);
}
