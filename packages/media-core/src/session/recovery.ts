import type { Revival } from '../engine/link.ts';
import type { Checkpoint } from '../worker/checkpoint.ts';
import { Keeper } from './checkpoints.ts';
import type { SessionCore } from './core.ts';
import type { MediaSnapshot, Place } from './snapshot.ts';
import { successorOf } from './successor.ts';

/** How a session outlives its worker, and its process. */

export function snapshotOf(session: SessionCore): MediaSnapshot {
  const negotiator = session.negotiate().save();
  const { terms, timeoutMs } = session.setup;
  const place = session.place as Place;
  const checkpoint = session.checkpoint as Checkpoint;
  return { version: 1, place, srtp: terms.srtp, timeoutMs, negotiator, settings: session.settings, checkpoint };
}

export function keeperOf(session: SessionCore): Keeper {
  session.keeper ??= new Keeper(session.services, session.link);
  return session.keeper;
}

export function takeCheckpoint(session: SessionCore, checkpoint: Checkpoint): void {
  session.checkpoint = checkpoint;
  if (session.keeper) session.keeper.onCheckpoint();
  else session.link.send({ type: 'kept' });
}

/** Takes up what a stored session had agreed and been told. */
export function carryOn(session: SessionCore, snapshot: MediaSnapshot, isInPlace: boolean): void {
  const { settings, negotiator } = snapshot;
  // From the new leg, which may not have accepted the stored source.
  const { source, expected } = (session.checkpoint as Checkpoint).audio.latch;
  // The store has the indexes that we are about to use as unused, until it is written again.
  if (isInPlace) keeperOf(session).onCheckpoint();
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
export function revive(session: SessionCore, rejoinBridge: () => void): Revival {
  const { setup, services } = session;
  const isWebRtc = session.path.info?.webrtc === true;
  session.keeper?.forgetCheckpoint();
  return {
    state: setup.localLeg ?? successorOf(snapshotOf(session), services.runtime.clock.wallTime()),
    brief: () => {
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
    if (!session.closed) session.face.emit('pathChange');
    if (!session.closed) session.face.tell('offerNeeded');
  });
}
