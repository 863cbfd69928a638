import { readUint32, writeUint32 } from '../network-order.ts';
import {
  type Cipher,
  END,
  IV_BYTES,
  job,
  jobWords,
  SECRET_START,
  START,
  SUFFIX,
  SUFFIX_BYTES,
  TAG_AT,
} from './cipher.ts';
import type { Protocol, SessionKeys } from './derive.ts';
import { openFallbackCipher } from './fallback-cipher.ts';
import { type CipherAddon, NativeCipher } from './native-cipher.ts';
import type { SuiteParameters } from './suites.ts';

export const RTCP_CLEAR_BYTES = 8;
const RTCP_INDEX_BYTES = 4;
const ENCRYPTED_FLAG = 2 ** 31;

/**
 * One protocol's packets under one set of session keys: where the trailer's parts lie, and what the IV is made of.
 * `end` is always where the plain packet ends. After it come, with the index in SRTCP alone:
 *
 *     index, MKI, tag    (RFC 3711 §3.1, §3.4)
 *     tag, index, MKI    (GCM: RFC 7714 §8.2, §9.2)
 */
export class Transform {
  readonly #mode: SuiteParameters['mode'];
  readonly #isRtcp: boolean;
  readonly #tagBytes: number;
  readonly #salt = new Uint8Array(IV_BYTES);
  readonly cipher: Cipher;
  mki: Uint8Array = new Uint8Array(0);

  /** Wipes `keys`. */
  constructor(suite: SuiteParameters, protocol: Protocol, keys: SessionKeys, addon: CipherAddon | undefined) {
    const { key, authKey, salt } = keys;
    this.#mode = suite.mode;
    this.#isRtcp = protocol === 'rtcp';
    this.#tagBytes = this.#isRtcp ? suite.rtcpTagBytes : suite.rtpTagBytes;
    this.#salt.set(salt);
    // RFC 3711 §4.1.2.1.
    const ivKey = Buffer.alloc(key.length);
    for (const [at, byte] of key.entries()) ivKey[at] = byte ^ (salt[at] ?? 0x55);
    const settings = { mode: suite.mode, tagBytes: this.#tagBytes, key, authKey, ivKey };
    this.cipher = addon ? new NativeCipher(addon, settings) : openFallbackCipher(settings);
    for (const secret of [key, authKey, salt, ivKey]) secret.fill(0);
  }

  get trailerBytes(): number {
    return this.#indexBytes + this.mki.length + this.#tagBytes;
  }

  /** Whether packets of one source differ only in one place of the IV, and end with the tag alone. */
  get allowsRuns(): boolean {
    return this.#mode !== 'f8' && this.mki.length === 0;
  }

  get sequenceInIv(): number {
    return this.#mode === 'gcm' ? 10 : 12;
  }

  /** What is authenticated after the packet: the rollover counter, or SRTCP's index. */
  get suffixBytes(): number {
    return this.#mode === 'gcm' && !this.#isRtcp ? 0 : 4;
  }

  hasMki(buffer: Buffer, end: number): boolean {
    const at = this.#indexAt(end) + this.#indexBytes;
    for (let i = 0; i < this.mki.length; i++) if (buffer[at + i] !== this.mki[i]) return false;
    return true;
  }

  rtcpIndex(buffer: Buffer, end: number): number {
    return readUint32(buffer, this.#indexAt(end)) & (ENCRYPTED_FLAG - 1);
  }

  /** The first `clearBytes` stay readable. */
  seal(buffer: Buffer, offset: number, clearBytes: number, end: number, index: number): void {
    const indexAt = this.#indexAt(end);
    if (this.#isRtcp) writeUint32(buffer, indexAt, clearBytes === RTCP_CLEAR_BYTES ? ENCRYPTED_FLAG | index : index);
    if (this.mki.length > 0) buffer.set(this.mki, indexAt + this.#indexBytes);
    this.#prepare(buffer, offset, clearBytes, end, index);
    this.cipher.seal(buffer);
  }

  /** Leaves a packet that is not authentic as it came. */
  unseal(buffer: Buffer, offset: number, clearBytes: number, end: number, index: number): boolean {
    const isPlainRtcp = this.#isRtcp && readUint32(buffer, this.#indexAt(end)) < ENCRYPTED_FLAG;
    this.#prepare(buffer, offset, isPlainRtcp ? end - offset : clearBytes, end, index);
    return this.cipher.unseal(buffer);
  }

  /** The salt, XORed on its right with the SSRC and the 48-bit index (RFC 3711 §4.1.1, RFC 7714 §8.1, §9.1). */
  writeSaltedIv(ssrc: number, rollovers: number, sequence: number): void {
    const salt = this.#salt;
    const at = this.sequenceInIv - 8;
    writeUint32(job, 0, readUint32(salt, 0));
    writeUint32(job, at, readUint32(salt, at) ^ ssrc);
    writeUint32(job, at + 4, readUint32(salt, at + 4) ^ rollovers);
    writeUint32(job, at + 8, readUint32(salt, at + 8) ^ (sequence << 16));
  }

  wipe(): void {
    this.cipher.wipe();
    this.#salt.fill(0);
    job.fill(0);
  }

  get #indexBytes(): number {
    return this.#isRtcp ? RTCP_INDEX_BYTES : 0;
  }

  #indexAt(end: number): number {
    return this.#mode === 'gcm' ? end + this.#tagBytes : end;
  }

  #prepare(buffer: Buffer, offset: number, clearBytes: number, end: number, index: number): void {
    const isGcm = this.#mode === 'gcm';
    const rollovers = Math.floor(index / 0x10000);
    const suffix = this.#isRtcp ? readUint32(buffer, this.#indexAt(end)) : rollovers;
    writeUint32(job, SUFFIX, suffix);
    jobWords[SUFFIX_BYTES] = this.suffixBytes;
    jobWords[START] = offset;
    jobWords[SECRET_START] = offset + clearBytes;
    jobWords[END] = end;
    jobWords[TAG_AT] = isGcm ? end : end + this.#indexBytes + this.mki.length;
    if (this.#mode === 'f8') this.#writeF8Iv(buffer, offset, suffix);
    else this.writeSaltedIv(readUint32(buffer, offset + (this.#isRtcp ? 4 : 8)), rollovers, index & 0xffff);
  }

  /** RFC 3711 §4.1.2.2, §4.1.2.3. */
  #writeF8Iv(buffer: Buffer, offset: number, suffix: number): void {
    if (this.#isRtcp) {
      writeUint32(job, 0, 0);
      writeUint32(job, 4, suffix);
      buffer.copy(job, 8, offset, offset + RTCP_CLEAR_BYTES);
    } else {
      job[0] = 0;
      buffer.copy(job, 1, offset + 1, offset + 12);
      writeUint32(job, 12, suffix);
    }
  }
}
