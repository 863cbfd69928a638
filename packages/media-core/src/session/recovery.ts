import type { RestartPlan } from '../engine/link.ts';
import type { Checkpoint } from '../worker/checkpoint.ts';
import { SessionCheckpoints } from './checkpoints.ts';
import type { SessionCore } from './core.ts';
import { legStateAfter } from './restored-leg.ts';
import type { MediaSnapshot, SessionAddresses } from './snapshot.ts';

/** How a session outlives its worker, and its process. */

export function snapshotOf(session: SessionCore): MediaSnapshot {
  const negotiator = session.negotiate().save();
  const { terms, timeoutMs } = session.setup;
  const place = session.place as SessionAddresses;
  const checkpoint = session.checkpoint as Checkpoint;
  return { version: 1, place, srtp: terms.srtp, timeoutMs, negotiator, settings: session.settings, checkpoint };
}

export function checkpointsOf(session: SessionCore): SessionCheckpoints {
  session.checkpoints ??= new SessionCheckpoints(session.services, session.link);
  return session.checkpoints;
}

export function takeCheckpoint(session: SessionCore, checkpoint: Checkpoint): void {
  session.checkpoint = checkpoint;
  if (session.checkpoints) session.checkpoints.onCheckpoint();
  else session.link.send({ type: 'kept' });
}

/** Takes up what a stored session had agreed and been told. */
export function restoreFrom(session: SessionCore, snapshot: MediaSnapshot, isInPlace: boolean): void {
  const { settings, negotiator } = snapshot;
  // From the new leg, which may not have accepted the stored source.
  const { source, expected } = (session.checkpoint as Checkpoint).audio.latch;
  // The store has the indexes that we are about to use as unused, until it is written again.
  if (isInPlace) checkpointsOf(session).onCheckpoint();
  if (!isInPlace || session.negotiator.isStale) session.negotiator.expire();
  if (isInPlace && negotiator.video?.port !== undefined) session.videoPorts = Promise.resolve();
  session.configure();
  const isOfThisSdp = negotiator.current?.agreement.remote?.port === expected?.port;
  if (isInPlace && isOfThisSdp) session.path.latched = source;
  session.set({ ...settings, watchesTracks: session.tracks !== undefined });
  if (settings.videoDisabled)
    session
      .useTracks()
      .list.find(({ kind }) => kind === 'video')
      ?.disable();
}

/** Its worker has died. */
export function planRestart(session: SessionCore, rejoinBridge: () => void): RestartPlan {
  const { setup, services } = session;
  const isWebRtc = session.path.info?.webrtc === true;
  session.checkpoints?.forgetCheckpoint();
  return {
    state: setup.localLeg ?? legStateAfter(snapshotOf(session), services.runtime.clock.wallTime()),
    resendState: () => {
      if (isWebRtc) loseWebRtc(session);
      else session.listen();
      session.configure();
      session.set(session.settings);
      rejoinBridge();
    },
    onOpen: (checkpoint) => takeCheckpoint(session, checkpoint),
  };
}

function loseWebRtc(session: SessionCore): void {
  session.negotiator.expire();
  session.path.latched = session.path.dtlsSuite = undefined;
  queueMicrotask(() => {
    if (!session.closed) session.owner.emit('pathChange');
    if (!session.closed) session.owner.announce('offerNeeded');
  });
}
