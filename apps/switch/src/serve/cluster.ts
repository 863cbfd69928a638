import { Cluster, type ClusterOptions, EngineError, OptionError } from '@tipring/call-engine';
import { type ConfigSource, EXIT, Failure, keyPathOf, readTls } from '@tipring/service';
import type { Logger } from '@tipring/session-core';
import type { Config } from '../config/config.ts';

function optionsOf({ tls, ...options }: NonNullable<Config['cluster']>, source: ConfigSource): ClusterOptions {
  return { ...options, tls: tls && readTls(tls, source, ['cluster', 'tls']) };
}

/** What can be told without Redis. */
export function checkCluster({ cluster, sip }: Config, source: ConfigSource): void {
  if (!cluster) return;
  if (!sip.listen?.some((at) => /^udp:/i.test(String(at))))
    throw source.failure(['cluster'], 'nodes talk to each other over UDP, so add a udp: address to sip.listen');
  try {
    Cluster.check(optionsOf(cluster, source));
  } catch (error) {
    throw error instanceof OptionError ? source.failure(['cluster', ...keyPathOf(error.path)], error.problem) : error;
  }
}

export async function connectCluster(
  { cluster }: Config,
  source: ConfigSource,
  logger: Logger,
): Promise<Cluster | undefined> {
  try {
    return cluster && (await Cluster.connect({ ...optionsOf(cluster, source), logger }));
  } catch (error) {
    if (!(error instanceof EngineError)) throw error;
    throw new Failure(`${error.message.replace(/\.$/, '')}; check cluster.redis in ${source.file}`, EXIT.failed);
  }
}
