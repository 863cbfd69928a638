import { type Decision, reject, type Target, Uri } from '@tipring/session-core';
import type { Directory } from '../directory/directory.ts';
import { type CallerLeg, forwardTo, type RoutedTargets } from './ring.ts';

type Forward = Extract<Decision, { action: 'forward' }>;

/** Returns the text to look up in the routes, if a target is a name, a number or a `tel:` URI. */
export function numberIn(target: Forward['targets'] | undefined): string | undefined {
  if (typeof target === 'string' && !target.includes(':')) return target;
  const uri = typeof target === 'object' && 'uri' in target ? target.uri : target;
  const text = uri instanceof Uri ? uri.toString() : uri;
  return typeof text === 'string' && /^tel:/i.test(text) ? text : undefined;
}

/** Looks up the numbers of a webhook's or handler's `forward` in the routes, and applies user and trunk policies. */
export function resolveForward(
  { action, targets: given, ...options }: Forward,
  leg: CallerLeg,
  directory: Directory,
  lookUp: (number: string) => RoutedTargets | number,
): Decision {
  const found = [given].flat().map((target): RoutedTargets | number => {
    const number = numberIn(target);
    if (number !== undefined) return lookUp(number);
    return { targets: [withPolicy(typeof target === 'string' ? { uri: target } : (target as Target), directory)] };
  });
  const routed = found.filter((each) => typeof each !== 'number');
  const [first] = routed;
  if (!first) return reject(found.find((each) => typeof each === 'number') ?? 404);
  // The decision's caller id and ring timeout take precedence over a route's.
  const { from, assertedIdentity } = options;
  const targets = routed.flatMap((each) =>
    each.targets.map((target) => ({
      timeoutMs: options.timeoutMs ?? each.timeoutMs,
      ...target,
      ...(each.order && from && { from, assertedIdentity }),
    })),
  );
  return forwardTo(targets, { order: found.length === 1 ? first.order : undefined, ...options }, leg);
}

function withPolicy(target: Target, { users }: Directory): Target {
  const user = users.get(target.user ?? '');
  const { codecs = user?.codecs, srtp = user?.srtp, webrtc = user?.webrtc } = target;
  return { ...target, codecs, srtp, webrtc };
}
