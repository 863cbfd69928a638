import { EngineError, type EngineErrorCode, missing } from '../error.ts';
import type { Destination } from './call/consultation.ts';
import { type Conversation, conversationOf } from './call/conversation.ts';
import type { Exchange } from './call/exchange.ts';
import type { ActiveWork, Handling } from './call/handling.ts';
import type { WrapUp } from './call/wrap-up.ts';
import type { Mirror } from './share/mirror.ts';
import type { Peers } from './share/peers.ts';
import type { SupervisionMode } from './snapshot.ts';

/** What each action takes, besides the agent. */
interface Details {
  hold: undefined;
  resume: undefined;
  transfer: string;
  consult: string;
  completeTransfer: undefined;
  cancelTransfer: undefined;
  setNote: string;
  finishWrapUp: string | undefined;
  supervise: { readonly supervisor: string; readonly mode: SupervisionMode };
}

type Actions = { readonly [Name in keyof Details]: (agent: string, detail: Details[Name]) => unknown };

type Question =
  | { readonly action: keyof Details; readonly agent: string; readonly detail: never }
  | { readonly dismiss: string }
  | { readonly cancelCallback: string };

type Refusal = { readonly code: EngineErrorCode; readonly message: string } | null;

const ANSWER_MS = 3000;
/** A supervisor's phone rings for 30 s. */
const SUPERVISOR_MS = 35_000;

/** What is done to an agent's call from outside it, on whichever node has that call. */
export class Desks {
  readonly #exchange: Exchange;
  readonly #active: ActiveWork;
  readonly #mirror: Pick<Mirror, 'nodeOf'> | undefined;
  readonly #peers: Peers | undefined;
  readonly #actions: Actions = {
    hold: (agent) => this.#conversationOf(agent).setHeld(true),
    resume: (agent) => this.#conversationOf(agent).setHeld(false),
    transfer: (agent, target) => this.#conversationOf(agent).transfer(this.#destination(agent, target)),
    consult: (agent, target) => this.#conversationOf(agent).consult(this.#destination(agent, target)),
    completeTransfer: (agent) => this.#conversationOf(agent).completeTransfer(),
    cancelTransfer: (agent) => {
      this.#conversationOf(agent).consultation?.cancel();
      this.#conversationOf(agent).setHeld(false);
    },
    setNote: (agent, note) => {
      const work = this.#workOf(agent);
      work.note = note;
      work.changed();
    },
    finishWrapUp: (agent, note) => {
      const work = this.#workOf(agent);
      if (!('finish' in work)) throw new EngineError('INVALID_STATE', `${agent} is still on the call`);
      work.note = note ?? work.note;
      work.finish();
    },
    supervise: (agent, { supervisor, mode }) => this.#supervise(supervisor, agent, mode),
  };

  constructor(
    exchange: Exchange,
    active: ActiveWork,
    peers: Peers | undefined,
    mirror: Pick<Mirror, 'nodeOf'> | undefined,
  ) {
    this.#active = active;
    this.#mirror = mirror;
    this.#exchange = exchange;
    this.#peers = peers;
    peers?.answer((question: Question) => this.#answer(question));
  }

  async perform<Name extends keyof Details>(action: Name, agent: string, detail?: Details[Name]): Promise<void> {
    const node = this.#mirror?.nodeOf(agent);
    if (node) await this.#ask(node, { action, agent, detail: detail as never });
    else await this.#actions[action](agent, detail as Details[Name]);
  }

  /** From any call but the one to `keep`. */
  dismiss(supervisor: string, keep?: Handling): Promise<void> {
    this.#dismissHere(supervisor, keep);
    return Promise.allSettled(this.#askOthers({ dismiss: supervisor })).then(() => {});
  }

  async cancelCallback(callerId: string): Promise<void> {
    if (this.#cancelCallbackHere(callerId)) return;
    await Promise.all(this.#askOthers({ cancelCallback: callerId })).catch(() => {
      throw new EngineError('UNAVAILABLE', 'A node that may have the callback does not answer; try again in a moment');
    });
  }

  #askOthers(question: Question): Promise<unknown>[] {
    const peers = this.#peers;
    return peers?.others.map((node) => peers.ask(node, question, ANSWER_MS)) ?? [];
  }

  async #ask(node: string, question: Extract<Question, { agent: string }>): Promise<void> {
    const { action, agent } = question;
    const refusal = (await this.#peers
      ?.ask(node, question, action === 'supervise' ? SUPERVISOR_MS : ANSWER_MS)
      .catch(() => {
        throw new EngineError(
          'UNAVAILABLE',
          `The node that has ${agent}'s call does not answer; try again in a moment`,
        );
      })) as Refusal;
    if (refusal) throw new EngineError(refusal.code, refusal.message);
    await this.#sync();
  }

  async #answer(question: Question): Promise<Refusal> {
    try {
      if ('dismiss' in question) this.#dismissHere(question.dismiss);
      else if ('cancelCallback' in question) this.#cancelCallbackHere(question.cancelCallback);
      else await this.#actions[question.action](question.agent, question.detail);
    } catch (error) {
      if (error instanceof EngineError) return { code: error.code, message: error.message };
      this.#exchange.manager.report(error);
      throw error;
    }
    await this.#sync();
    return null;
  }

  /** On both nodes, so that whoever asked finds the result in `agent()`. */
  #sync(): Promise<void> {
    return new Promise((resolve) => this.#exchange.keeper?.replica.confirm('', resolve));
  }

  async #supervise(supervisor: string, agent: string, mode: SupervisionMode): Promise<void> {
    const handling = this.#workOf(agent);
    if (!('leg' in handling && handling.isTalking))
      throw new EngineError('INVALID_STATE', `${agent} has no queue call`);
    if (supervisor === agent) throw new EngineError('INVALID_ARGUMENT', `${agent} cannot supervise their own call`);
    if (this.#exchange.manager.contacts(supervisor).length === 0)
      throw new EngineError('UNAVAILABLE', `${supervisor} has no registered phone`);
    const dismissed = this.dismiss(supervisor, handling);
    // Their phone must be free before it is rung.
    if (this.#peers) await dismissed;
    if (!handling.isTalking) throw new EngineError('UNAVAILABLE', 'The call has ended');
    await handling.supervisors.set(supervisor, mode);
  }

  #dismissHere(supervisor: string, keep?: Handling): void {
    for (const handling of this.#active.handlings.values())
      if (handling !== keep) handling.supervisors.dismiss(supervisor);
  }

  /** Gives whether this node had it. */
  #cancelCallbackHere(callerId: string): boolean {
    const callback = [...this.#exchange.callbacks].find(({ caller }) => caller.id === callerId);
    callback?.cancel();
    return callback !== undefined;
  }

  #workOf(agent: string): Handling | WrapUp {
    const { handlings, wrapUps } = this.#active;
    const work = handlings.get(agent) ?? wrapUps.get(agent);
    if (work) return work;
    if (!this.#exchange.settings.agents.has(agent)) missing('agent', agent);
    throw new EngineError('INVALID_STATE', `${agent} has no queue call`);
  }

  #conversationOf(agent: string): Conversation {
    const work = this.#workOf(agent);
    const conversation = 'conversation' in work && conversationOf(work);
    if (conversation) return conversation;
    throw new EngineError('INVALID_STATE', `${agent} has no caller`);
  }

  #destination(agent: string, target: string): Destination {
    return this.#conversationOf(agent).find(target) ?? missing('agent or queue', target);
  }
}
