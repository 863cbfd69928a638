/** Notes whose audio a codec is working on, where the main thread can read it if that is the end of this thread. */
export class CodecCrashMarker {
  readonly #codecUser: Int32Array;
  readonly #owner: number;

  constructor(codecUser: Int32Array, owner: number) {
    this.#codecUser = codecUser;
    this.#owner = owner;
  }

  enter(): void {
    this.#codecUser[0] = this.#owner;
  }

  leave(): void {
    this.#codecUser[0] = 0;
  }
}
