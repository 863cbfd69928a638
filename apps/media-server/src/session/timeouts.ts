import type { EndpointOwner } from '../endpoint/endpoint.ts';
import type { Stats } from './stats.ts';

interface TimedSession extends EndpointOwner {
  readonly stats: Stats;
  destroy(): Promise<void>;
}

/** Destroys a session that is left orphaned, empty or idle for too long. */
export class Timeouts {
  readonly #session: TimedSession;
  #orphaned: NodeJS.Timeout | undefined;
  #empty: NodeJS.Timeout | undefined;
  #idle: NodeJS.Timeout | undefined;
  #touchedMs = performance.now();

  constructor(session: TimedSession) {
    const { session_idle_timeout_secs } = session.context.config;
    this.#session = session;
    this.onEndpointsChanged();
    if (session_idle_timeout_secs > 0) this.#lookForIdlenessIn(session_idle_timeout_secs * 1000);
  }

  touch(): void {
    this.#touchedMs = performance.now();
  }

  onAttached(): void {
    clearTimeout(this.#orphaned);
    this.touch();
  }

  onOrphaned(): void {
    const session = this.#session;
    this.#orphaned = setTimeout(() => session.destroy(), session.context.config.disconnect_timeout_secs * 1000);
  }

  onEndpointsChanged(): void {
    const session = this.#session;
    const empty_timeout_secs = session.context.config.empty_session_timeout_secs;
    clearTimeout(this.#empty);
    this.touch();
    if (empty_timeout_secs === 0 || session.endpoints.size > 0 || session.hasEnded) return;
    this.#empty = setTimeout(() => {
      session.emit('session.empty_timeout', { session_id: session.id, empty_timeout_secs });
      void session.destroy();
    }, empty_timeout_secs * 1000);
  }

  close(): void {
    for (const timer of [this.#orphaned, this.#empty, this.#idle]) clearTimeout(timer);
  }

  #lookForIdlenessIn(delayMs: number): void {
    const session = this.#session;
    const idle_timeout_secs = session.context.config.session_idle_timeout_secs;
    this.#idle = setTimeout(async () => {
      const heard = (await session.stats.read()).filter(({ inbound }) => inbound.packets > 0);
      if (session.hasEnded) return;
      const silences = heard.map(({ inbound }) => inbound.last_received_ms_ago);
      const leftMs = idle_timeout_secs * 1000 - Math.min(performance.now() - this.#touchedMs, ...silences);
      if (leftMs > 0) return this.#lookForIdlenessIn(leftMs);
      session.emit('session.idle_timeout', { session_id: session.id, idle_timeout_secs });
      void session.destroy();
    }, delayMs);
  }
}
