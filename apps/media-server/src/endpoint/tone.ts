import type { ToneName } from '@tipring/media-client';
import type { MediaSession, Tone } from '@tipring/media-core';
import type { Session } from '../session/session.ts';
import { Endpoint } from './endpoint.ts';
import { PlaybackSource } from './playback-source.ts';

const TONES: Readonly<Record<Exclude<ToneName, 'sine'>, Tone>> = {
  ringback: { tone: [440, 480], cadence: [2000, 4000] },
  ringing: { tone: [440, 480] },
  busy: { tone: [480, 620], cadence: [500, 500] },
  beep: { tone: 1000 },
};

export class ToneEndpoint extends Endpoint {
  readonly type = 'tone';
  readonly codec = 'tone/8000Hz';
  readonly #source: PlaybackSource;

  static async create(session: Session, name: ToneName, frequency: number, durationMs: number | undefined) {
    session.checkCapacity();
    const source = new PlaybackSource(session, name === 'sine' && frequency > 3400 ? 16_000 : 8000);
    const { media } = await source.join(session, {
      ...(name === 'sine' ? { tone: frequency } : TONES[name]),
      durationMs,
    });
    return session.admit(new ToneEndpoint(session, media, source));
  }

  private constructor(session: Session, media: MediaSession, source: PlaybackSource) {
    super(session, media, 'sendonly', 'playing');
    this.#source = source;
    source.onEnd(this.#finish);
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.#source.leave(this.#finish)]);
  }

  protected override onFailure(): void {
    this.#finish();
  }

  readonly #finish = (): void => {
    if (this.state === 'finished') return;
    this.enter('finished');
    this.session.emit('endpoint.tone.finished', { endpoint_id: this.id });
  };
}
