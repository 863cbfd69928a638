import { type Address, quote, Uri } from '@tipring/sip-core';
import type { Source } from '../request/incoming.ts';
import type { Destination } from '../request/route.ts';
import { checkStoredBinding, type StoredBinding } from './binding-store.ts';

/** Where one of a user's phones can be reached. */
export interface Binding {
  readonly user: string;
  /** The address of record, as the phone wrote it. */
  readonly aor: Uri;
  readonly uri: Uri;
  readonly source: Source;
  readonly userAgent: string | undefined;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
  readonly destination: Destination;
}

/** A binding with all that the registrar must remember of it. */
export interface FullBinding extends Binding {
  readonly instance: string | undefined;
  readonly callId: string;
  readonly cseq: number;
  readonly routeSet: readonly string[];
  readonly way: StoredBinding['way'];
  readonly relay?: string | undefined;
  readonly passwordTag?: string | undefined;
}

export function instanceOf({ params }: Address): string | undefined {
  const instance = params.get('+sip.instance');
  return (
    instance &&
    `;+sip.instance=${quote(instance)}${/^\d+$/.test(params.get('reg-id') ?? '') ? `;reg-id=${params.get('reg-id')}` : ''}`
  );
}

/** A phone that names its instance replaces its binding even from a new address (RFC 5626 §6). */
export function isSame(binding: FullBinding, contact: Address): boolean {
  return (
    (binding.instance !== undefined && binding.instance === instanceOf(contact)) || binding.uri.equals(contact.uri)
  );
}

/** The binding as it is stored, or an empty list if no other process could reach it. */
export function toStored({ destination, aor, uri, ...plain }: FullBinding): StoredBinding[] {
  return plain.way.by !== 'connection' || plain.relay ? [{ ...plain, aor: String(aor), uri: String(uri) }] : [];
}

export function isStoredAs({ callId, cseq, uri, relay }: FullBinding, stored: StoredBinding): boolean {
  return callId === stored.callId && cseq === stored.cseq && relay === stored.relay && String(uri) === stored.uri;
}

/** A stored binding, without a flow. */
export function fromStored(stored: StoredBinding): FullBinding {
  checkStoredBinding(stored);
  const { userAgent, instance, relay } = stored;
  const uri = Uri.from(stored.uri);
  const destination = { uri, routeSet: relay ? [relay, ...stored.routeSet] : stored.routeSet };
  return { ...stored, aor: Uri.from(stored.aor), uri, userAgent, instance, destination };
}
