import { createHash, timingSafeEqual } from 'node:crypto';
import type { Bridge, Call, Logger, Playback, SessionManager } from '@tipring/session-core';
import { clusterOf } from '../cluster/cluster.ts';
import { callersIn, isRoomLink } from '../cluster/node-user.ts';
import type { ConferenceRoute, Route } from '../route/route.ts';
import { type Guesser, PinGuard } from './pin-guard.ts';

const MAX_PARTICIPANTS = 100;
const PIN_ATTEMPTS = 3;
const PIN_TIMEOUT_MS = 10_000;
const NOTE = 'room';
const ASK = { tone: 880, cadence: [120, 80], durationMs: 400 };
const REFUSE = { tone: [480, 620], cadence: [250, 250], durationMs: 1000 };
const JOIN = { tone: 660, durationMs: 150, levelDb: -20 };

/** The conference rooms. One exists while someone is in it. */
export class Conferences {
  readonly #manager: SessionManager;
  readonly #music: string | undefined;
  readonly #logger: Logger | undefined;
  readonly #rooms = new Map<string, Bridge>();
  readonly #routeIds = new WeakMap<Route, string>();
  readonly #guards = new Map<string, PinGuard>();

  constructor(manager: SessionManager, music: string | undefined, logger: Logger | undefined) {
    this.#manager = manager;
    this.#music = music;
    this.#logger = logger;
  }

  /** A route whose patterns and PIN are as before keeps its rooms and its count of wrong guesses. */
  follow(routes: readonly Route[]): void {
    const counts = new Map<string, number>();
    for (const route of routes) {
      if (route.action !== 'conference') continue;
      const likeness = likenessOf(route);
      counts.set(likeness, (counts.get(likeness) ?? 0) + 1);
      this.#routeIds.set(route, `${likeness} ${counts.get(likeness)}`);
    }
    const ids = new Set(routes.map((route) => this.#routeIds.get(route)));
    for (const id of this.#guards.keys()) if (!ids.has(id)) this.#guards.delete(id);
  }

  has(call: Call): boolean {
    return [...this.#rooms.values()].some(({ calls }) => calls.includes(call));
  }

  isFull(route: ConferenceRoute, number: string): boolean {
    const key = this.#keyOf(route, number);
    const elsewhere = clusterOf(this.#manager)?.rooms.callersElsewhere(key) ?? 0;
    return callersIn(this.#rooms.get(key)).length + elsewhere >= (route.maxParticipants ?? MAX_PARTICIPANTS);
  }

  isLocked(route: ConferenceRoute, guesser: Guesser): boolean {
    return this.#guards.get(this.#idOf(route))?.isLocked(guesser) ?? false;
  }

  /** Resolves when the call has ended, or has been turned away. */
  async attend(call: Call, route: ConferenceRoute, number: string, guesser: Guesser): Promise<void> {
    // A call that replaces a participant's has been given its seat.
    if (!this.has(call)) {
      if (!(await this.#askForPin(call, route, guesser)) || call.signal.aborted) return;
      if (this.isFull(route, number)) return void (await call.play(REFUSE));
      this.#join(call, this.#keyOf(route, number));
    }
    await call.ended;
  }

  /** Makes a room again of the bridge that a recovered call is in, or moves the call to that room if it is open here. */
  recover(call: Call): void {
    const key = this.#manager.recovery?.noteOf(call, NOTE);
    if (typeof key !== 'string' || !call.bridge) return;
    const room = this.#rooms.get(key);
    if (!room || callersIn(room).length === 0) this.#open(key, call.bridge);
    else if (room !== call.bridge) room.add(call);
  }

  /** A recovered call's route may have left the dial plan. */
  #idOf(route: ConferenceRoute): string {
    return this.#routeIds.get(route) ?? `${likenessOf(route)} 1`;
  }

  /** A room without a name is its route's own, so that no other route's wildcard leads past its PIN. */
  #keyOf(route: ConferenceRoute, number: string): string {
    if (route.room !== undefined) return `named ${route.room}`;
    return `${this.#idOf(route)} ${number}`;
  }

  async #askForPin(call: Call, route: ConferenceRoute, guesser: Guesser): Promise<boolean> {
    const { pin, prompt } = route;
    if (pin === undefined) return true;
    if (call.mediaInfo()?.telephoneEvents === false) call.detectInbandDtmf();
    for (let attempt = 0; attempt < PIN_ATTEMPTS && !this.isLocked(route, guesser); attempt++) {
      await call.play(prompt || ASK, { interruptOnDigit: true });
      const { digits } = await call.collectDigits({ timeoutMs: PIN_TIMEOUT_MS });
      // Other calls may have used up the guesses meanwhile.
      if (call.signal.aborted || this.isLocked(route, guesser)) return false;
      if (timingSafeEqual(digest(digits), digest(pin))) {
        this.#guardOf(route).countHit(guesser);
        call.detectInbandDtmf(false);
        return true;
      }
      if (digits !== '') this.#countMiss(call, route, guesser);
      await call.play(REFUSE, { interruptOnDigit: true });
    }
    return false;
  }

  #guardOf(route: ConferenceRoute): PinGuard {
    const guard = this.#guards.get(this.#idOf(route)) ?? new PinGuard(this.#manager.clock);
    this.#guards.set(this.#idOf(route), guard);
    return guard;
  }

  #countMiss(call: Call, route: ConferenceRoute, guesser: Guesser): void {
    const guard = this.#guardOf(route);
    guard.countMiss(guesser);
    const fields = { call: call.id, party: guesser.party, from: guesser.number, source: call.source?.address };
    this.#logger?.warn(fields, 'Wrong conference PIN');
    if (guard.isLocked(guesser)) this.#logger?.warn(fields, 'Too many wrong PINs; the route is closed to this caller');
  }

  #join(call: Call, key: string): void {
    const room = this.#rooms.get(key);
    if (room && callersIn(room).length > 0) {
      room.add(call);
      room.play(JOIN);
      return;
    }
    const opened = this.#manager.bridge(call);
    this.#open(key, opened);
    opened.play(JOIN);
  }

  #open(key: string, opened: Bridge): void {
    const { recovery } = this.#manager;
    let music: Playback | undefined;
    const keepCompany = (): void => {
      const [first, second] = opened.calls;
      music?.stop();
      music =
        this.#music && first && !second && !isRoomLink(first) ? first.play(this.#music, { loop: true }) : undefined;
    };
    opened.on('participantAdded', keepCompany).on('participantRemoved', keepCompany);
    opened.on('destroyed', () => this.#rooms.get(key) === opened && this.#rooms.delete(key));
    opened.on('participantAdded', (call) => recovery?.note(call, NOTE, key));
    opened.on(
      'participantRemoved',
      (call) => call.signal.aborted || this.has(call) || recovery?.note(call, NOTE, undefined),
    );
    this.#rooms.set(key, opened);
    clusterOf(this.#manager)?.rooms.share(key, opened);
  }
}

function likenessOf({ match, pin }: ConferenceRoute): string {
  return JSON.stringify([[match].flat(), pin]);
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
