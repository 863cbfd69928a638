import { type Decision, reject, type Target } from '@tipring/session-core';
import type { Directory } from '../directory/directory.ts';
import { forwardTo, type Leg, type RoutedTargets } from './ring.ts';

type Forward = Extract<Decision, { action: 'forward' }>;

export function isNumber(target: unknown): target is string {
  return typeof target === 'string' && !target.includes(':');
}

/** A `forward` of a webhook's or a handler's, with its numbers looked up in the routes, and the policies of users and trunks applied. */
export function fitForward(
  { action, targets: given, ...options }: Forward,
  leg: Leg,
  directory: Directory,
  lookUp: (number: string) => RoutedTargets | number,
): Decision {
  const found = [given].flat().map((target): RoutedTargets | number => {
    if (isNumber(target)) return lookUp(target);
    return { targets: [withPolicy(typeof target === 'string' ? { uri: target } : (target as Target), directory)] };
  });
  const routed = found.filter((each) => typeof each !== 'number');
  const [first] = routed;
  if (!first) return reject(Number(found[0]));
  // What the decision says of the callee's identity and ringing time comes before what a route says.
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
