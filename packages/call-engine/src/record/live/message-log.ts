import type { SipTrace } from '@tipring/session-core';
import type { RecordedMessage } from '../record.ts';

/** Of the first messages, and again of the last. */
const MAX_MESSAGES = 100;
const MAX_CHARACTERS = 64 * 1024;
const MAX_MESSAGE_BYTES = 16 * 1024;
const MAX_AWAITED = 64;

/** A message whose `legId` is filled in once its leg is known. */
export type CapturedMessage = { -readonly [Key in keyof RecordedMessage]: RecordedMessage[Key] };

/** Copies what a record needs of a message. It keeps no Buffer, since that could be a slice of a far larger one. */
export function captureMessage(
  { direction, transport, local, remote, message }: SipTrace,
  at: number,
): CapturedMessage | undefined {
  // Our refusal of a malformed request may have no CSeq that can be read.
  if (!hasCSeq(message)) return undefined;
  const { number, method } = message.cseq;
  const whole = textOf(message);
  const text = method === 'MESSAGE' ? withBodyOverwritten(whole) : whole;
  const label = message.kind === 'request' ? message.method : `${message.status} ${message.reason}`;
  const { callId: sipCallId } = message;
  const cseq = `${number} ${method}`;
  return { at, legId: '', sipCallId, direction, transport, local, remote, label: label.slice(0, 80), cseq, text };
}

function textOf(message: SipTrace['message']): string {
  const text = message.toString();
  const surelyFits = 3 * text.length <= MAX_MESSAGE_BYTES;
  return surelyFits ? text : message.toBuffer().toString('utf8', 0, MAX_MESSAGE_BYTES);
}

function hasCSeq(message: SipTrace['message']): boolean {
  try {
    return message.cseq !== undefined;
  } catch {
    return false;
  }
}

/** The text of an instant message is private, like the audio of a call. */
function withBodyOverwritten(text: string): string {
  return text.replace(/(?<=\r?\n\r?\n).+/s, (body) => 'x'.repeat(Buffer.byteLength(body)));
}

/** 0 for a request. */
export function statusOf({ label }: RecordedMessage): number {
  return Number.parseInt(label, 10) || 0;
}

/** The first and the last SIP messages of a call, and whether any transaction is still open. */
export class MessageLog {
  omitted = 0;
  readonly #first: RecordedMessage[] = [];
  readonly #last: RecordedMessage[] = [];
  #firstSize = 0;
  #lastSize = 0;
  /** The transactions that lack their final response or their ACK. */
  readonly #awaited = new Set<string>();

  get all(): RecordedMessage[] {
    return this.#first.concat(this.#last);
  }

  /** How many it has been given, with those that are omitted. */
  get count(): number {
    return this.#first.length + this.omitted + this.#last.length;
  }

  /** The messages that it still has of those after the first `count`. */
  after(count: number): RecordedMessage[] {
    const skipped = Math.max(0, count - this.#first.length - this.omitted);
    return this.#first.slice(count).concat(this.#last.slice(skipped));
  }

  get isSettled(): boolean {
    return this.#awaited.size === 0;
  }

  /** Starts from what another process saw. No answer to any of it is awaited. */
  load(messages: readonly RecordedMessage[], omitted: number): void {
    for (const message of messages) this.add(message);
    this.omitted += omitted;
    this.#awaited.clear();
  }

  add(message: RecordedMessage): void {
    this.#follow(message);
    if (this.#first.length < MAX_MESSAGES && this.#firstSize < MAX_CHARACTERS) {
      this.#first.push(message);
      this.#firstSize += message.text.length;
      return;
    }
    this.#last.push(message);
    this.#lastSize += message.text.length;
    while (this.#last.length > MAX_MESSAGES || this.#lastSize > MAX_CHARACTERS) {
      this.#lastSize -= this.#last.shift()?.text.length ?? 0;
      this.omitted++;
    }
  }

  #follow(message: RecordedMessage): void {
    const { sipCallId, cseq, label, direction } = message;
    const status = statusOf(message);
    if (status > 0 && status < 200) return;
    const isTheirs = (direction === 'in') === (status === 0);
    const key = `${isTheirs} ${Number.parseInt(cseq, 10)} ${cseq.endsWith('CANCEL')} ${sipCallId}`;
    const isOver = status === 0 ? label === 'ACK' : !cseq.endsWith('INVITE');
    if (isOver) this.#awaited.delete(key);
    else if (this.#awaited.size < MAX_AWAITED) this.#awaited.add(key);
  }
}
