import type { Emit, WorkerContext } from '../context.ts';
import type { Frame } from '../frame.ts';
import type { PlayerInput } from './pcm-queue.ts';
import type { PlayerSpec } from './player.ts';
import { Player, type PlayerState } from './player.ts';

export type PlayerCommand =
  | { readonly type: 'play'; readonly spec: PlayerSpec }
  | { readonly type: 'feed'; readonly piece: PlayerInput }
  | { readonly type: 'seek'; readonly positionMs: number }
  /** Empties the queue, and is answered with `cleared`. */
  | { readonly type: 'clear' }
  | { readonly type: 'pause'; readonly isPaused: boolean }
  | { readonly type: 'stop' };

export type PlayersState = readonly (readonly [part: number, state: PlayerState])[];

/** What is being played to one leg or conference. One is heard at a time: a playback before live audio, which waits. */
export class Players {
  readonly #context: WorkerContext;
  readonly #owner: number;
  readonly #players = new Map<number, Player>();

  constructor(context: WorkerContext, owner: number, state: PlayersState = []) {
    this.#context = context;
    this.#owner = owner;
    for (const [part, saved] of state) this.#players.set(part, new Player(saved, context.codecs, this.#emitFor(part)));
  }

  get isEmpty(): boolean {
    return this.#players.size === 0;
  }

  get needsTick(): boolean {
    for (const player of this.#players.values()) if (!player.isPaused) return true;
    return false;
  }

  /** The latest frame of an open live stream, which is silence when `tick` gave none. */
  get idleFrame(): Frame | undefined {
    for (const player of this.#players.values()) if (player.isLive) return player.frame;
    return undefined;
  }

  handle(part: number, command: PlayerCommand): void {
    if (command.type === 'play') {
      this.#players.set(part, Player.start(command.spec, this.#context.codecs, this.#emitFor(part)));
    }
    // One that has just ended may still be spoken to.
    const player = this.#players.get(part);
    if (!player) return;
    if (command.type === 'feed') player.feed(command.piece);
    else if (command.type === 'seek') player.seek(command.positionMs);
    else if (command.type === 'clear') player.clear();
    else if (command.type === 'pause') player.isPaused = command.isPaused;
    else if (command.type === 'stop') this.#end(part, player);
  }

  tick(): Frame | undefined {
    return this.isEmpty ? undefined : (this.#tickKind(false) ?? this.#tickKind(true));
  }

  /** Gives them up, to go on elsewhere. */
  release(): PlayersState {
    const state = [...this.#players].map(([part, player]) => [part, player.save()] as const);
    for (const player of this.#players.values()) player.dispose();
    this.#players.clear();
    return state;
  }

  close(): void {
    for (const [part, player] of this.#players) this.#end(part, player);
  }

  #tickKind(isLive: boolean): Frame | undefined {
    for (const [part, player] of this.#players) {
      if (player.isLive !== isLive) continue;
      const isHeard = player.tick();
      if (player.isFinished) this.#end(part, player);
      if (isHeard) return player.frame;
    }
    return undefined;
  }

  #end(part: number, player: Player): void {
    this.#players.delete(part);
    player.end();
  }

  #emitFor(part: number): Emit {
    return (event) => this.#context.emit(this.#owner, part, event);
  }
}
