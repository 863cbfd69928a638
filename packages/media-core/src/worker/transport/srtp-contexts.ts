import {
  type IndexGuard,
  markOfReceiver,
  type SrtpKeying,
  type SrtpMark,
  type SrtpOptions,
  SrtpReceiver,
  SrtpSender,
  type SrtpState,
  sequenceDistance,
} from '@tipring/rtp-core';
import type { Agreement } from '../../negotiation/agreement.ts';
import { readKeying, wipe } from '../../negotiation/sdes.ts';

export interface SrtpContextsState {
  readonly sender: SrtpState | undefined;
  readonly receiver: SrtpState | undefined;
}

/** One leg's SRTP, across changes of key. The counters outlive a spell of plain RTP, so no index is used twice. */
export class SrtpContexts {
  /** Both absent while the media is plain. */
  sender: SrtpSender | undefined;
  receiver: SrtpReceiver | undefined;
  readonly #options: SrtpOptions;
  #resting: SrtpContextsState | undefined;

  constructor(options: SrtpOptions, state: SrtpContextsState | undefined) {
    this.#options = options;
    this.#resting = state;
  }

  get rtcpIndex(): number {
    return this.sender?.rtcpIndex ?? (this.#resting?.sender?.rtcpIndex ?? 0) - 1;
  }

  /** The index that goes with a stream's latest sequence number. It is never below one that has been used. */
  indexOf(ssrc: number, sequence: number): number {
    const highest = this.sender
      ? this.sender.highestIndex(ssrc)
      : this.#resting?.sender?.latest.find(([known]) => known === (ssrc | 0))?.[1].highest;
    return highest === undefined ? sequence : highest + Math.max(0, sequenceDistance(sequence, highest & 0xffff));
  }

  mark(): SrtpMark | undefined {
    const state = this.receiver?.save() ?? this.#resting?.receiver;
    return state && markOfReceiver(state);
  }

  configure(keys: Agreement['srtp'], guard: IndexGuard): void {
    if (!keys) {
      this.close();
      return;
    }
    // The negotiator has read both already.
    const local = readKeying(keys.suite, keys.local) as SrtpKeying;
    const remote = readKeying(keys.suite, keys.remote) as SrtpKeying;
    this.useKeys(local, remote, guard);
    wipe(local);
    wipe(remote);
  }

  /** Keys that come of DTLS need no guard: they are never stored. */
  useKeys(local: SrtpKeying, remote: SrtpKeying, guard?: IndexGuard): void {
    this.sender?.rekey(local);
    this.receiver?.rekey(remote);
    this.sender ??= new SrtpSender(local, { ...this.#options, guard, state: this.#resting?.sender });
    this.receiver ??= new SrtpReceiver(remote, { ...this.#options, state: this.#resting?.receiver });
  }

  /** For keys that are sure to be new, with which the peer counts from the start. */
  reset(): void {
    this.close();
    this.#resting = undefined;
  }

  save(): SrtpContextsState | undefined {
    return this.sender ? { sender: this.sender.save(), receiver: this.receiver?.save() } : this.#resting;
  }

  close(): void {
    this.#resting = this.save();
    this.sender?.close();
    this.receiver?.close();
    this.sender = this.receiver = undefined;
  }
}
