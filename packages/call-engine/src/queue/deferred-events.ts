import type { GuardedEmitter } from '@tipring/runtime';
import type { CallCenterEvents } from './events.ts';

export type OutcomeEvent = 'waitEnded' | 'callHandled' | 'voicemail' | 'callbackEnded';

/** Emits events after the work that caused them is done, so that a listener never sees a half-made change. */
export class DeferredEvents {
  readonly #emitter: GuardedEmitter<CallCenterEvents>;
  readonly #onAgentChanged: (agent: string) => void;
  readonly #agents = new Set<string>();
  #isDue = false;

  constructor(emitter: GuardedEmitter<CallCenterEvents>, onAgentChanged: (agent: string) => void) {
    this.#emitter = emitter;
    this.#onAgentChanged = onAgentChanged;
  }

  report<Name extends OutcomeEvent>(name: Name, ...details: CallCenterEvents[Name]): void {
    queueMicrotask(() => Reflect.apply(this.#emitter.emit, this.#emitter, [name, ...details]));
    this.changed();
  }

  agentChanged(agent: string): void {
    this.#agents.add(agent);
    this.changed();
  }

  changed(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    queueMicrotask(() => {
      const agents = [...this.#agents];
      this.#agents.clear();
      this.#isDue = false;
      for (const agent of agents) this.#onAgentChanged(agent);
      this.#emitter.emit('changed');
    });
  }
}
