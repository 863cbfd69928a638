import type { Timer } from '@tipring/runtime';
import type { WorkerLink } from '../engine/link.ts';
import type { EngineServices } from '../engine/services.ts';

const RETRY_MS = 1000;

/** Has a session's owner store it when it changes, and tells the worker when its checkpoint is safe. */
export class SessionCheckpoints {
  readonly #services: EngineServices;
  readonly #link: WorkerLink;
  #save: (() => Promise<void>) | undefined;
  /** A token for the checkpoint that the worker is waiting to have stored. */
  #awaited: object | undefined;
  #isChanged = false;
  #isSaving = false;
  #hasFailed = false;
  #retry: Timer | undefined;

  constructor(services: EngineServices, link: WorkerLink) {
    this.#services = services;
    this.#link = link;
  }

  saveWith(save: () => Promise<void>): void {
    this.#save = save;
    if (this.#awaited) this.onChange();
  }

  onCheckpoint(): void {
    this.#awaited = {};
    this.onChange();
  }

  /** The worker that was waiting is dead. */
  forgetCheckpoint(): void {
    this.#awaited = undefined;
  }

  onChange(): void {
    this.#isChanged = true;
    if (this.#isSaving || this.#retry || !this.#save) return;
    this.#isSaving = true;
    queueMicrotask(() => void this.#run());
  }

  close(): void {
    this.#retry?.cancel();
    this.#save = undefined;
  }

  async #run(): Promise<void> {
    try {
      while (this.#isChanged && this.#save) {
        const awaited = this.#awaited;
        this.#isChanged = false;
        await this.#save();
        this.#hasFailed = false;
        if (!awaited || awaited !== this.#awaited) continue;
        this.#awaited = undefined;
        this.#link.send({ type: 'kept' });
      }
    } catch (err) {
      if (this.#save) this.#retryLater(err);
    }
    this.#isSaving = false;
  }

  #retryLater(err: unknown): void {
    const { logger, runtime } = this.#services;
    if (!this.#hasFailed) logger.warn({ err }, 'A media session cannot be stored. If this lasts, its SRTP stops');
    this.#hasFailed = true;
    this.#retry = runtime.clock.setTimer(RETRY_MS, () => {
      this.#retry = undefined;
      this.onChange();
    });
  }
}
