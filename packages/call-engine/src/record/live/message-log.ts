import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { SipTrace } from '@tipring/session-core';
import { DEFLATE, packMessages, unpackMessages } from '../packed-messages.ts';
import type { RecordedMessage } from '../record.ts';

/** Of the first messages, and again of the last. */
const MAX_MESSAGES = 100;
const MAX_CHARACTERS = 64 * 1024;
const MAX_MESSAGE_BYTES = 16 * 1024;
const MAX_OPEN_TRANSACTIONS = 64;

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

/** Whether two messages belong to the same request: its copies, its responses, and for an INVITE its ACK. */
function isSameExchange(one: RecordedMessage, other: RecordedMessage): boolean {
  return (
    one.sipCallId === other.sipCallId &&
    isPeersRequest(one) === isPeersRequest(other) &&
    Number.parseInt(one.cseq, 10) === Number.parseInt(other.cseq, 10) &&
    one.cseq.endsWith('CANCEL') === other.cseq.endsWith('CANCEL')
  );
}

function isPeersRequest(message: RecordedMessage): boolean {
  return (message.direction === 'in') === (statusOf(message) === 0);
}

/** The first and the last SIP messages of a call, and whether any transaction is still open. */
export class MessageLog {
  /** How many it has been given, with those that are omitted. */
  count = 0;
  omitted = 0;
  /** The earliest of the first messages, once `compress` has run. A string holds the bytes in less room than a Buffer. */
  #compressed = '';
  #compressedCount = 0;
  #first: RecordedMessage[] = [];
  readonly #last: RecordedMessage[] = [];
  #firstSize = 0;
  #lastSize = 0;
  /** One message of each transaction that lacks its final response or its ACK. */
  readonly #open: RecordedMessage[] = [];

  get all(): RecordedMessage[] {
    return this.after(0);
  }

  get isSettled(): boolean {
    return this.#open.length === 0;
  }

  /** The messages that it still has of those after the first `count`. */
  after(count: number): RecordedMessage[] {
    const earliest = count < this.#compressedCount ? this.#decompress().slice(count) : [];
    const first = this.#first.slice(Math.max(0, count - this.#compressedCount));
    return earliest.concat(first, this.#last.slice(Math.max(0, count - (this.count - this.#last.length))));
  }

  /** Call it once the call has been set up. The messages so far then take far less memory. */
  compress(): void {
    if (this.#compressed) return;
    this.#compressed = deflateRawSync(packMessages(null, this.#first), DEFLATE).toString('latin1');
    this.#compressedCount = this.#first.length;
    this.#first = [];
  }

  /** Starts from what another process saw. No answer to any of it is awaited. */
  load(messages: readonly RecordedMessage[], omitted: number): void {
    for (const message of messages) this.add(message);
    this.omitted += omitted;
    this.count += omitted;
    this.#open.length = 0;
  }

  add(message: RecordedMessage): void {
    this.count++;
    this.#trackTransaction(message);
    if (this.#compressedCount + this.#first.length < MAX_MESSAGES && this.#firstSize < MAX_CHARACTERS) {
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

  #decompress(): RecordedMessage[] {
    return unpackMessages(inflateRawSync(Buffer.from(this.#compressed, 'latin1')).toString()).messages;
  }

  #trackTransaction(message: RecordedMessage): void {
    const status = statusOf(message);
    if (status > 0 && status < 200) return;
    const index = this.#open.findIndex((other) => isSameExchange(message, other));
    const isOver = status === 0 ? message.label === 'ACK' : !message.cseq.endsWith('INVITE');
    if (isOver && index >= 0) this.#open.splice(index, 1);
    else if (!isOver && index < 0 && this.#open.length < MAX_OPEN_TRANSACTIONS) this.#open.push(message);
  }
}
