import type { Trunk } from '@tipring/call-engine';
import { Uri } from '@tipring/session-core';
import type { Config } from './config.ts';

function isOverTls(text: string | undefined): boolean {
  const uri = Uri.parse(text ?? '');
  return uri?.scheme === 'sips' || /^(?:tls|wss)$/i.test(uri?.params.get('transport') ?? '');
}

/**
 * The trunks, with each one on TLS as its own first hop if a cluster's proxy is reached in the clear. The node then checks
 * the certificate itself, since Kamailio 5.6 cannot check that it has the trunk's name.
 */
export function withDirectTls({ trunks, cluster, sip }: Config): readonly Trunk[] {
  if (!cluster || sip.outboundProxy === undefined || isOverTls(sip.outboundProxy)) return trunks;
  return trunks.map((trunk) =>
    isOverTls(trunk.uri)
      ? { ...trunk, outboundProxy: trunk.outboundProxy ?? trunk.uri?.replace(/:[^@]*@/, ':') }
      : trunk,
  );
}
