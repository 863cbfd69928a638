import type { MediaBridge, MediaSession } from '@tipring/media-core';
import type { Clock, Timer } from '@tipring/runtime';
import type { LegServices } from '../../leg/services.ts';

const LOOK_INTERVAL_MS = 500;

/**
 * Joins a caller to a callee that has sent SDP before its answer. SDP is no promise of sound, so while the callee rings
 * and sends no packets, the caller is to hear ringing from us (RFC 3960 §3.2).
 */
export class EarlyMedia {
  readonly #clock: Clock;
  readonly #callee: MediaSession;
  readonly #bridge: MediaBridge;
  readonly #setRingback: (isOn: boolean) => void;
  #timer: Timer | undefined;
  #isClosed = false;

  constructor(
    { clock, media }: LegServices,
    caller: MediaSession,
    callee: MediaSession,
    setRingback: (isOn: boolean) => void,
  ) {
    this.#clock = clock;
    this.#callee = callee;
    this.#bridge = media.bridge(caller, callee);
    this.#setRingback = setRingback;
    setRingback(false);
  }

  /** The callee has said 180. */
  onRinging(): void {
    if (!this.#timer) this.#look();
  }

  close(): void {
    this.#isClosed = true;
    this.#timer?.cancel();
    this.#bridge.destroy();
  }

  /** Until the first packet. Once the callee's own ringing has begun, the pauses in it are its own. */
  #look(): void {
    this.#timer = this.#clock.setTimer(LOOK_INTERVAL_MS, async () => {
      const stats = await this.#callee.stats().catch(() => undefined);
      if (this.#isClosed || !stats) return;
      const isSilent = stats.inbound.packets === 0;
      this.#setRingback(isSilent);
      if (isSilent) this.#look();
    });
  }
}
