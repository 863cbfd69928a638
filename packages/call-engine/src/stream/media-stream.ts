import { randomBytes } from 'node:crypto';
import type { AudioStream, Call, Logger } from '@tipring/session-core';
import type { WebSocket } from 'ws';
import { disconnect, POLICY_VIOLATION } from './connect.ts';
import { fromMulaw, toMulaw } from './mulaw.ts';

const SAMPLE_RATE = 8000;
const PCM_BYTES_PER_MS = 16;
/** What a bot may send ahead of the caller's ear. It cannot be made to wait, or its `clear` would wait too. */
const MAX_QUEUED_MS = 300_000;
/** Ten seconds or so of our messages. Past it the caller's audio is left out, and at twice as much the stream ends. */
const MAX_UNSENT_BYTES = 192 * 1024;
const MAX_MARK_LENGTH = 1024;
/** A real message has a dozen. A long string is parsed quickly, but a million values would hold up every call. */
const MAX_JSON_VALUES = 2048;
const PING_INTERVAL_MS = 10_000;
const SILENT_BOT_MS = 30_000;
/** There are no accounts here, but bots expect the field, and in this shape. */
const ACCOUNT_SID = `AC${'0'.repeat(32)}`;
/** Normal closure, going away, and no code given (RFC 6455 §7.4.1). */
const ORDERLY_CLOSES = [1000, 1001, 1005];

interface FromBot {
  readonly event?: unknown;
  readonly media?: { readonly payload?: unknown };
  readonly mark?: { readonly name?: unknown };
}

/** One call's conversation with a bot, as a bidirectional stream of Twilio's Media Streams protocol. */
export class MediaStream {
  /** Resolves when either side has gone. What a bot said before an orderly close is played first. */
  readonly ended: Promise<void>;
  readonly #call: Call;
  readonly #socket: WebSocket;
  readonly #audio: AudioStream;
  readonly #logger: Logger | undefined;
  readonly #streamSid = `MZ${randomBytes(16).toString('hex')}`;
  readonly #ids: { readonly accountSid: string; readonly callSid: string };
  readonly #warned = new Set<string>();
  #finish: () => void = () => {};
  #sequenceNumber = 0;
  #chunk = 0;
  /** The caller's audio, silence included, is this stream's clock. */
  #elapsedMs = 0;
  #pingedAtMs = 0;
  #heardAtMs = 0;

  constructor(call: Call, socket: WebSocket, customParameters: Record<string, string>, logger: Logger | undefined) {
    this.#call = call;
    this.#socket = socket;
    this.#logger = logger;
    this.#ids = { accountSid: ACCOUNT_SID, callSid: `CA${call.id.padStart(32, '0')}` };
    this.#audio = call.audio({ sampleRate: SAMPLE_RATE });
    this.ended = new Promise((resolve) => {
      this.#finish = resolve;
    });

    socket.send(JSON.stringify({ event: 'connected', protocol: 'Call', version: '1.0.0' }));
    const mediaFormat = { encoding: 'audio/x-mulaw', sampleRate: SAMPLE_RATE, channels: 1 };
    this.#send('start', {
      ...this.#ids,
      streamSid: this.#streamSid,
      tracks: ['inbound'],
      mediaFormat,
      customParameters,
    });

    if (call.mediaInfo()?.telephoneEvents === false) call.detectInbandDtmf();
    call.on('dtmf', ({ digit }) => this.#send('dtmf', { track: 'inbound_track', digit }));
    call.signal.addEventListener('abort', () => this.#stop());
    this.#audio.on('data', (pcm: Buffer) => this.#onCallerAudio(pcm));
    socket.on('message', (data) => this.#onMessage(String(data)));
    socket.on('pong', () => {
      this.#heardAtMs = this.#elapsedMs;
    });
    socket.on('error', (error) => this.#fail(error.message));
    socket.on('close', (code) => this.#onClose(code));
  }

  #send(event: 'start' | 'media' | 'dtmf' | 'mark' | 'stop', content: object): void {
    if (this.#socket.readyState !== this.#socket.OPEN) return;
    const sequenceNumber = String(++this.#sequenceNumber);
    this.#socket.send(JSON.stringify({ event, sequenceNumber, [event]: content, streamSid: this.#streamSid }));
  }

  #onCallerAudio(pcm: Buffer): void {
    const timestamp = String(this.#elapsedMs);
    this.#elapsedMs += pcm.length / PCM_BYTES_PER_MS;
    if (this.#socket.readyState !== this.#socket.OPEN) return;
    if (this.#elapsedMs - this.#heardAtMs > SILENT_BOT_MS) return this.#fail('The bot has stopped responding');
    if (this.#elapsedMs - this.#pingedAtMs >= PING_INTERVAL_MS) {
      this.#pingedAtMs = this.#elapsedMs;
      this.#socket.ping();
    }
    if (this.#socket.bufferedAmount > MAX_UNSENT_BYTES) return this.#warn('A bot reads too slowly, and loses audio');
    const payload = toMulaw(pcm).toString('base64');
    this.#send('media', { track: 'inbound', chunk: String(++this.#chunk), timestamp, payload });
  }

  #onMessage(text: string): void {
    if (this.#audio.destroyed) return;
    this.#heardAtMs = this.#elapsedMs;
    if (hasTooManyValues(text)) return this.#fail(`A message has over ${MAX_JSON_VALUES} values`);
    const { event, media, mark } = parse(text) ?? {};
    if (event === 'media' && typeof media?.payload === 'string') this.#play(Buffer.from(media.payload, 'base64'));
    else if (event === 'mark' && typeof mark?.name === 'string') this.#mark(mark.name);
    else if (event === 'clear') void this.#audio.clear();
    else this.#warn('A bot sent something other than media, mark or clear, which is ignored');
  }

  #play(mulaw: Buffer): void {
    if ((this.#audio.writableLength + 2 * mulaw.length) / PCM_BYTES_PER_MS > MAX_QUEUED_MS)
      return this.#fail(`The bot is more than ${MAX_QUEUED_MS / 1000} s of audio ahead`);
    if (mulaw.length > 0) this.#audio.write(fromMulaw(mulaw));
  }

  /** It comes back whether its audio was played or cleared. */
  #mark(name: string): void {
    if (name.length > MAX_MARK_LENGTH) return this.#fail(`A mark's name is over ${MAX_MARK_LENGTH} characters`);
    if (this.#socket.bufferedAmount > 2 * MAX_UNSENT_BYTES) return this.#fail('The bot has stopped reading');
    this.#audio.mark().then(
      () => this.#send('mark', { name }),
      (error: Error) => this.#fail(error.message),
    );
  }

  #onClose(code: number): void {
    if (this.#audio.destroyed) return;
    if (ORDERLY_CLOSES.includes(code)) this.#audio.end(() => this.#stop());
    else this.#fail(`The connection was lost (${code})`);
  }

  #warn(message: string): void {
    if (!this.#warned.has(message)) this.#logger?.warn({ call: this.#call.id }, message);
    this.#warned.add(message);
  }

  #fail(cause: string): void {
    if (this.#audio.destroyed) return;
    this.#logger?.warn({ call: this.#call.id, cause }, 'A stream has failed, which ends its call');
    this.#stop(POLICY_VIOLATION, cause.slice(0, 100));
  }

  #stop(code?: number, reason?: string): void {
    if (this.#audio.destroyed) return;
    this.#send('stop', this.#ids);
    disconnect(this.#socket, code, reason);
    // Node makes an error for each write that a destroyed stream still holds, which for many small ones takes long.
    void this.#audio.clear();
    this.#audio.destroy();
    this.#finish();
  }
}

/** Each value but the outermost follows a bracket or a comma. */
function hasTooManyValues(json: string): boolean {
  return json.length > MAX_JSON_VALUES && json.split(/[[{,]/, MAX_JSON_VALUES + 1).length > MAX_JSON_VALUES;
}

function parse(text: string): FromBot | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
