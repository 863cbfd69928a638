import { type Clock, formatEndpoint } from '@tipring/runtime';
import { Uri } from '@tipring/sip-core';
import type { Context } from '../context.ts';
import { SessionError } from '../error.ts';
import type { SessionManagerOptions } from '../options.ts';
import { answerForConsultations } from './consultation.ts';
import type { ClusterSeam } from './seam.ts';

/** The options with what a cluster supplies: the stores, a handler, and the other nodes' right to call. */
export function withCluster(options: SessionManagerOptions): SessionManagerOptions {
  const { cluster, auth, registrar, recovery, handler = [] } = options;
  if (cluster === undefined) return options;
  const seam = cluster?.seam;
  if (!seam) throw new SessionError('INVALID_ARGUMENT', 'cluster must be what await Cluster.connect() gives');
  if (options.runtime) throw new SessionError('INVALID_ARGUMENT', 'A cluster cannot be simulated');
  const own = registrar === true ? {} : registrar || undefined;
  if (own?.store || recovery?.store)
    throw new SessionError('INVALID_ARGUMENT', 'A cluster stores in Redis: leave out registrar.store and recovery');
  return {
    ...options,
    media: { ...options.media, maxStallMs: seam.maxStallMs },
    handler: [seam.handler, handler].flat(),
    auth:
      typeof auth === 'object'
        ? { ...auth, secret: (user) => (user === seam.user ? seam.secret : auth.secret?.(user)) }
        : auth,
    registrar: own && { ...own, store: seam.registrations },
    recovery: { ...recovery, store: seam.calls },
  };
}

/** A clock whose timers do not fire while it is in doubt which calls are ours. */
export function wakefulClock(clock: Clock, cluster: ClusterSeam): Clock {
  return {
    now: () => clock.now(),
    wallTime: () => clock.wallTime(),
    setTimer(delayMs, callback) {
      let isCancelled = false;
      const timer = clock.setTimer(delayMs, () => cluster.whenAwake(() => isCancelled || callback()));
      return {
        cancel() {
          isCancelled = true;
          timer.cancel();
        },
      };
    },
  };
}

export async function joinCluster(context: Context): Promise<void> {
  const { manager, agent, media, calls, limits } = context;
  const cluster = context.options.cluster?.seam;
  if (!cluster) return;
  answerForConsultations(context, cluster);
  await cluster.join({
    manager,
    codecs: media.codecs,
    ping: (node, timeoutMs) => agent.ping(Uri.from(`sip:${formatEndpoint(node)}`), timeoutMs),
    hasRoom: () => agent.isAvailable && calls.count < limits.maxCalls,
    resumeMedia: () => media.resume(),
  });
}
