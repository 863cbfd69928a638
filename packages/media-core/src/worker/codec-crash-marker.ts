/** Notes whose audio a codec is working on, where the main thread can read it if that is the end of this thread. */
export class Blame {
  readonly #suspect: Int32Array;
  readonly #owner: number;

  constructor(suspect: Int32Array, owner: number) {
    this.#suspect = suspect;
    this.#owner = owner;
  }

  enter(): void {
    this.#suspect[0] = this.#owner;
  }

  leave(): void {
    this.#suspect[0] = 0;
  }
}
