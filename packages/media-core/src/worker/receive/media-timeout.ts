import type { Clock, Timer } from '@tipring/runtime';

/** A WebRTC peer that is still there sends a check within this time (RFC 7675 §5.1). */
const CONSENT_CHECK_MS = 6000;
/** Packets that left before it closed its connection may arrive after it. */
const LATE_PACKETS_MS = 500;

/** Says when a peer has been silent for too long. Packets only note their time; one timer looks at it. */
export class MediaTimeout {
  readonly #clock: Clock;
  readonly #peer: { readonly heardMs: number };
  readonly #onTimeout: () => void;
  #timer: Timer | undefined;
  #timeoutMs: number | undefined;
  #shortTimer: Timer | undefined;

  constructor(clock: Clock, peer: { readonly heardMs: number }, onTimeout: () => void) {
    this.#clock = clock;
    this.#peer = peer;
    this.#onTimeout = onTimeout;
  }

  /** Counts from now. Without a time, it stops. */
  watch(timeoutMs: number | undefined): void {
    this.#timer?.cancel();
    this.#shortTimer?.cancel();
    this.#timer = this.#shortTimer = undefined;
    this.#timeoutMs = timeoutMs;
    if (timeoutMs) this.#arm(timeoutMs, timeoutMs, false);
  }

  /** A WebRTC peer seems to have closed its connection. If nothing more comes from it, it times out after a few seconds. */
  shorten(): void {
    const timeoutMs = this.#timeoutMs;
    if (!timeoutMs || timeoutMs <= CONSENT_CHECK_MS) return;
    this.#shortTimer ??= this.#clock.setTimer(CONSENT_CHECK_MS + LATE_PACKETS_MS, () => {
      this.#shortTimer = undefined;
      if (this.#clock.now() - this.#peer.heardMs < CONSENT_CHECK_MS) return;
      this.#timer?.cancel();
      this.#arm(timeoutMs, timeoutMs, true);
      this.#onTimeout();
    });
  }

  #arm(delayMs: number, timeoutMs: number, hasTold: boolean): void {
    this.#timer = this.#clock.setTimer(delayMs, () => {
      const leftMs = this.#peer.heardMs + timeoutMs - this.#clock.now();
      if (leftMs >= 1) {
        this.#arm(leftMs, timeoutMs, false);
        return;
      }
      // Once for each silence.
      if (!hasTold) this.#onTimeout();
      this.#arm(timeoutMs, timeoutMs, true);
    });
  }
}
