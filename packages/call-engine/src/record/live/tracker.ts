import type { Clock } from '@tipring/runtime';
import type { Branch, Call, CallEnd, RefusedCall, SessionManager, SipTrace } from '@tipring/session-core';
import { isRoomLink } from '../../cluster/node-user.ts';
import type { CallRecord } from '../record.ts';
import { CallLog } from './call-log.ts';
import { LogKeeper } from './keeper.ts';
import { LegLog, type LegProgress } from './leg-log.ts';
import { Lobby } from './lobby.ts';
import { type Sighting, sightingOf } from './message-log.ts';
import { RecordingTracker } from './recordings.ts';
import { Refusals } from './refusals.ts';
import { asPast, type LegFacts, type Placement } from './saved-log.ts';

/** Past this, a call goes on in a new record, which is related to the old one. */
const MAX_LEGS = 100;
/** A proxy may fork one INVITE to us several times, and a call of ours may come back to us. */
const MAX_CALLS_PER_CALL_ID = 8;

export interface TrackerListener {
  onStarted(log: CallLog): void;
  /** After the end, a message is a change too. */
  onChanged(log: CallLog): void;
  /** `last` is the leg that has just ended. */
  onEnded(log: CallLog, last: Call): void;
  onRefused(record: CallRecord): void;
}

interface Place {
  readonly log: CallLog;
  readonly leg: LegLog;
}

/** Sorts what a manager tells of into one log for each call. */
export class Tracker {
  readonly recordings: RecordingTracker;
  readonly #manager: SessionManager;
  readonly #clock: Clock;
  readonly #listener: TrackerListener;
  readonly #lobby = new Lobby();
  readonly #refusals: Refusals;
  readonly #keeper: LogKeeper | undefined;
  readonly #byLegId = new Map<string, Place>();
  /** Legs that ended in another process. */
  readonly #byPastLegId = new Map<string, CallLog>();
  readonly #bySipCallId = new Map<string, Place[]>();

  constructor(manager: SessionManager, listener: TrackerListener) {
    this.#manager = manager;
    this.#clock = manager.clock;
    this.#listener = listener;
    this.#refusals = new Refusals(manager.clock, this.#lobby, (record) => listener.onRefused(record));
    this.#keeper = manager.recovery && new LogKeeper(manager, manager.recovery);
    this.recordings = new RecordingTracker(manager, {
      find: (id) => this.find(id),
      onChanged: (log) => this.#onLogChanged(log),
    });
    this.#listen('on');
  }

  /** Takes up the calls that were recovered before it was made. */
  catchUp(): void {
    const calls = this.#manager.calls.filter((call) => this.#keeper?.find(call));
    for (const call of calls) this.#onLoaded(call);
    for (const call of calls) if (call.state !== 'terminating') this.#onRecovered(call);
  }

  /** By the id of any leg, until it is released. */
  find(id: string): CallLog | undefined {
    return this.#byLegId.get(id)?.log ?? this.#byPastLegId.get(id);
  }

  progressOf(id: string): LegProgress | undefined {
    const place = this.#byLegId.get(id);
    if (!place) return undefined;
    const { from: caller, dialled } = place.log.parties;
    return { recordId: place.log.id, caller, dialled, ...place.leg.progress };
  }

  notePlacement(log: CallLog, placement: Placement): void {
    log.placement = placement;
    this.#onLogChanged(log);
  }

  release(log: CallLog): void {
    for (const { id } of log.legs) {
      // A call that was handed over may have come back.
      if (this.find(id) !== log) continue;
      this.#byLegId.delete(id);
      this.#byPastLegId.delete(id);
    }
    for (const sipCallId of log.sipCallIds) {
      const others = this.#bySipCallId.get(sipCallId)?.filter((place) => place.log !== log) ?? [];
      if (others.length > 0) this.#bySipCallId.set(sipCallId, others);
      else this.#bySipCallId.delete(sipCallId);
    }
  }

  close(): void {
    this.#listen('off');
    this.#refusals.flush();
    for (const { leg } of this.#byLegId.values()) leg.stop();
    this.#byLegId.clear();
    this.#byPastLegId.clear();
    this.#bySipCallId.clear();
  }

  #listen(how: 'on' | 'off'): void {
    const manager = this.#manager;
    manager[how]('sipMessage', this.#onMessage, this);
    manager[how]('callStarted', this.#onStarted, this);
    manager[how]('callLoaded', this.#onLoaded, this);
    manager[how]('callRecovered', this.#onRecovered, this);
    manager[how]('branchStarted', this.#onBranch, this);
    manager[how]('callEstablished', this.#onEstablished, this);
    manager[how]('userUnavailable', this.#onUserUnavailable, this);
    manager[how]('callEnded', this.#onEnded, this);
    manager[how]('callRefused', this.#onRefused, this);
    this.recordings.listen(how);
  }

  #onMessage(trace: SipTrace): void {
    const { message, direction } = trace;
    const sipCallId = message.headers.get('call-id') ?? '';
    const isOpening =
      direction === 'in' && message.kind === 'request' && message.method === 'INVITE' && !message.to.params.has('tag');
    const places = this.#bySipCallId.get(sipCallId);
    // A caller may try again under the Call-ID of a call that has ended.
    const isNew = (isOpening || this.#lobby.has(sipCallId)) && !places?.some(isBeingCalled);
    if (!isNew && !places) return;
    const sighting = sightingOf(trace, Math.round(this.#clock.wallTime()));
    if (!sighting) return;
    if (isNew) this.#lobby.add(sighting);
    for (const [index, place] of places?.entries() ?? []) {
      if (!isNew || place.log.liveLegs > 0) this.#file(isNew || index > 0 ? { ...sighting } : sighting, place);
    }
  }

  #file(sighting: Sighting, { log, leg }: Place): void {
    sighting.legId = leg.call.id;
    log.messages.add(sighting);
    leg.onMessage(sighting);
    if (log.liveLegs === 0) this.#listener.onChanged(log);
    else this.#keeper?.store(log);
  }

  #onStarted(call: Call): void {
    if (isRoomLink(call)) return;
    const kin = this.#byLegId.get((call.replaces ?? call.peer ?? call.parent)?.id ?? '');
    const leg = this.#newLeg(call, call.replaces && kin?.leg);
    const joins = kin !== undefined && kin.log.liveLegs > 0 && kin.log.legs.length < MAX_LEGS;
    const log = joins ? kin.log : new CallLog(leg, this.#clock);
    if (joins) log.legs.push(leg);
    else if (kin) relate(log, kin.log);
    this.#follow({ log, leg });
    this.#keeper?.store(log);
    if (joins) this.#listener.onChanged(log);
    else this.#listener.onStarted(log);
  }

  /** The first of a log's legs to be loaded brings the others with it. */
  #onLoaded(call: Call): void {
    if (this.#byLegId.get(call.id)?.leg.call === call) return;
    const saved = this.#keeper?.find(call);
    if (!saved) return this.#onStarted(call);
    const legs = saved.legs.map((facts) => {
      const own = this.#manager.getCall(facts.id);
      if (!own) return asPast(facts, saved.at);
      const leg = this.#newLeg(own);
      leg.load(facts, saved.at);
      return leg;
    });
    const log = CallLog.load(saved, legs as [LegFacts, ...LegFacts[]], this.#clock);
    for (const leg of legs) {
      if (leg instanceof LegLog) this.#follow({ log, leg });
      else this.#byPastLegId.set(leg.id, log);
    }
    this.#keeper?.store(log);
    this.#listener.onStarted(log);
  }

  #onRecovered(call: Call): void {
    const place = this.#byLegId.get(call.id);
    place?.leg.onRecovered();
    if (place) this.#listener.onChanged(place.log);
  }

  #newLeg(call: Call, replaced?: LegLog): LegLog {
    return new LegLog(call, replaced, this.#clock, () => this.#onLegChanged(call));
  }

  #onLegChanged({ id }: Call): void {
    const log = this.find(id);
    if (log) this.#listener.onChanged(log);
  }

  #follow(place: Place): void {
    const { log, leg } = place;
    const { call } = leg;
    log.liveLegs++;
    this.#byLegId.set(call.id, place);
    call.on('stateChanged', (state) => {
      leg.onState(state);
      if (state === 'terminating' && !log.ending.includes(leg)) log.ending.push(leg);
      this.#keeper?.store(log);
      this.#onLegChanged(call);
    });
    const { sipCallId } = call;
    if (sipCallId !== undefined) {
      this.#claim(sipCallId, place);
      this.#refusals.forget(sipCallId);
      for (const sighting of this.#lobby.take(sipCallId, this.#clock.wallTime())) this.#file(sighting, place);
    }
  }

  #claim(sipCallId: string, place: Place): void {
    const places = this.#bySipCallId.get(sipCallId) ?? [];
    if (places.length >= MAX_CALLS_PER_CALL_ID || places.some(({ log }) => log === place.log)) return;
    this.#bySipCallId.set(sipCallId, [...places, place]);
    place.log.sipCallIds.push(sipCallId);
  }

  #onBranch(call: Call, branch: Branch): void {
    const place = this.#byLegId.get(call.id);
    if (place?.leg.addBranch(branch)) this.#claim(branch.sipCallId, place);
  }

  #onEstablished(call: Call): void {
    this.#byLegId.get(call.id)?.leg.onEstablished();
  }

  #onUserUnavailable(call: Call, user: string): void {
    this.#byLegId.get(call.id)?.leg.addUnregistered(user);
  }

  #onLogChanged(log: CallLog): void {
    this.#keeper?.store(log);
    this.#listener.onChanged(log);
  }

  #onEnded(call: Call, end: CallEnd): void {
    const place = this.#byLegId.get(call.id);
    if (!place) return;
    const { log, leg } = place;
    leg.onEnded(end);
    if (!log.ending.includes(leg)) log.ending.push(leg);
    log.isHandedOver ||= end.reason === 'handed-over';
    this.#keeper?.store(log);
    // An attended transfer ends the transferor's legs, and joins what is left of two calls.
    for (const each of log.ownLegs) {
      const other = this.find(each.call.peer?.id ?? '');
      if (!other || other === log) continue;
      relate(log, other);
      this.#keeper?.store(other);
    }
    const peer = end.reason === 'hangup' && end.by === 'local' ? this.#byLegId.get(call.peer?.id ?? '') : undefined;
    if (peer && peer.log !== log) peer.leg.onPeerHungUp();
    if (--log.liveLegs > 0) this.#listener.onChanged(log);
    else this.#listener.onEnded(log, call);
  }

  #onRefused(refused: RefusedCall): void {
    this.#refusals.add(refused);
  }
}

function isBeingCalled({ log, leg }: Place): boolean {
  return log.liveLegs > 0 && leg.call.direction === 'incoming';
}

function relate(one: CallLog, other: CallLog): void {
  if (one.relatedIds.size < MAX_LEGS) one.relatedIds.add(other.id);
  if (other.relatedIds.size < MAX_LEGS) other.relatedIds.add(one.id);
}
