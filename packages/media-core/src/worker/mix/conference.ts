import type { WorkerContext } from '../context.ts';
import type { Frame } from '../frame.ts';
import type { PlayerCommand } from '../send/players.ts';
import { Players } from '../send/players.ts';
import type { Tickable } from '../ticker.ts';
import { ActiveSpeaker } from './active-speaker.ts';
import { Mixer } from './mixer.ts';
import type { BridgedLeg, SeatGroup } from './participant.ts';
import { Seat, type SeatSettings } from './participant.ts';

const NARROWBAND = 8000;
export const WIDEBAND = 16_000;

/** Legs that hear each other, all on one tick. Each direction between two is relayed where it can be. */
export class Room implements SeatGroup, Tickable {
  readonly id: number;
  readonly mixer: Mixer;
  /** More than two parties, or a playback: everyone gets a mix. */
  isConference = false;
  readonly #context: WorkerContext;
  readonly #phase: number;
  readonly #onEmpty: () => void;
  readonly #seats = new Set<Seat>();
  readonly #players: Players;
  readonly #speaker = new ActiveSpeaker();
  #playback: Frame | undefined;
  #mayAwaitMix = false;
  #playbackDueMs = Number.NaN;

  constructor(context: WorkerContext, id: number, phase: number, onEmpty: () => void) {
    this.id = id;
    this.#context = context;
    this.#phase = phase;
    this.#onEmpty = onEmpty;
    this.#players = new Players(context, id);
    this.mixer = new Mixer(this.#seats, (dueMs) => this.#playbackAt(dueMs));
  }

  get seats(): ReadonlySet<Seat> {
    return this.#seats;
  }

  /** Whether anyone is still relayed to, and so would miss what else is to be heard. */
  get isAwaitingMix(): boolean {
    this.#mayAwaitMix &&= [...this.#seats].some((seat) => seat.isAwaitingMix);
    return this.#mayAwaitMix;
  }

  /** Or changes the settings of a leg that is here already. */
  add(leg: BridgedLeg, settings: SeatSettings): void {
    if (leg.seat?.room === this) {
      leg.seat.settings = settings;
    } else {
      leg.seat?.room.remove(leg);
      leg.hearByRelay(undefined);
      leg.setPhase(this.#phase);
      leg.seat = new Seat(this, leg, settings);
      this.#seats.add(leg.seat);
    }
    this.plan();
  }

  remove(leg: BridgedLeg): void {
    const { seat } = leg;
    if (!seat) return;
    leg.seat = undefined;
    this.#seats.delete(seat);
    this.mixer.depart(seat, this.#context.clock.now());
    seat.cancelHandover();
    leg.video?.showTo(undefined);
    leg.hearByRelay(undefined);
    this.plan();
    leg.route();
  }

  handle(part: number, command: PlayerCommand): void {
    this.#players.handle(part, command);
    if (command.type !== 'feed' || this.#players.isEmpty) this.plan();
  }

  /** Decides for each leg whether it hears by relay or from the mixer, and at what rate. */
  plan(): void {
    const { ticker, clock } = this.#context;
    const seats = [...this.#seats];
    for (const { leg } of seats) leg.closeShortcuts();
    const isPlaying = !this.#players.isEmpty;
    const wideSources = seats.filter(isWide).length + (isPlaying ? 1 : 0);
    this.isConference = seats.length > 2 || isPlaying;
    this.#mayAwaitMix = true;
    this.mixer.update();
    for (const [index, seat] of seats.entries()) {
      const other = seats.length === 2 ? seats[1 - index] : undefined;
      seat.partner = other?.leg;
      seat.leg.video?.showTo(other && seat.isSeenBy(other) ? other.leg.video : undefined);
      seat.wantedRate = wideSources > (isWide(seat) ? 1 : 0) ? WIDEBAND : NARROWBAND;
      seat.hear(other && !isPlaying && canRelay(other, seat) ? other.leg : undefined, clock.now());
    }
    for (const { leg } of seats) leg.wake();
    if (this.isConference) ticker.add(this, this.#phase);
    else ticker.remove(this, this.#phase);
    if (seats.length === 0 && !isPlaying) this.#onEmpty();
  }

  tick(dueMs: number): boolean {
    // A playback runs its course even if nobody hears it.
    this.#playbackAt(dueMs);
    const speaker = this.#seats.size > 2 ? this.#speaker.tick(this.#seats, dueMs) : undefined;
    if (speaker) this.#context.emit(speaker.leg.id, 0, { type: 'activeSpeaker' });
    if (this.#players.isEmpty && this.#seats.size <= 2 && !this.#playback) this.plan();
    return this.isConference;
  }

  close(): void {
    this.#players.close();
    this.mixer.close();
    this.#context.ticker.remove(this, this.#phase);
  }

  #playbackAt(dueMs: number): Frame | undefined {
    if (this.#playbackDueMs !== dueMs) {
      this.#playbackDueMs = dueMs;
      // It waits for those who are still relayed to, or they would miss its start.
      const mustWait = this.#players.isEmpty || this.isAwaitingMix;
      this.#playback = mustWait ? undefined : this.#players.tick();
    }
    return this.#playback;
  }
}

function isWide({ leg }: Seat): boolean {
  return leg.receiver.codec?.sampleRates.some((rate) => rate > NARROWBAND) === true;
}

function canRelay(from: Seat, to: Seat): boolean {
  const { codec, takesComfortNoise } = to.leg.sender;
  // Relayed without its comfort noise, every pause would sound like a dead line.
  if (from.leg.receiver.usesComfortNoise && !takesComfortNoise) return false;
  const isUntouched = from.gain === 1 && from.isHeardBy(to) && !to.leg.settings.echo;
  return isUntouched && codec !== undefined && codec === from.leg.receiver.codec;
}
