import { EngineError, type EngineErrorCode, missing } from '../error.ts';
import type { Acd } from './call/acd.ts';
import type { ActiveAgentCall, ActiveWork } from './call/agent-call.ts';
import type { Destination } from './call/consultation.ts';
import { type Conversation, conversationOf } from './call/conversation.ts';
import type { WrapUp } from './call/wrap-up.ts';
import type { ClusterView } from './share/cluster-view.ts';
import type { Peers } from './share/peers.ts';
import type { SupervisionMode } from './snapshot.ts';

/** The argument that each action takes after the agent's name. */
interface ActionArguments {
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

type Actions = { readonly [Name in keyof ActionArguments]: (agent: string, detail: ActionArguments[Name]) => unknown };

type Command =
  | { readonly action: keyof ActionArguments; readonly agent: string; readonly detail: never }
  | { readonly dismiss: string }
  | { readonly cancelCallback: string };

type CommandError = { readonly code: EngineErrorCode; readonly message: string } | null;

const REPLY_TIMEOUT_MS = 3000;
/** A supervisor's phone rings for 30 s, so the node that rings it may take that long to reply. */
const SUPERVISE_TIMEOUT_MS = 35_000;

/** Runs a command such as hold or transfer on an agent's call, on whichever node has that call. */
export class AgentCommands {
  readonly #acd: Acd;
  readonly #active: ActiveWork;
  readonly #clusterView: Pick<ClusterView, 'nodeOf'> | undefined;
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
    acd: Acd,
    active: ActiveWork,
    peers: Peers | undefined,
    clusterView: Pick<ClusterView, 'nodeOf'> | undefined,
  ) {
    this.#active = active;
    this.#clusterView = clusterView;
    this.#acd = acd;
    this.#peers = peers;
    peers?.answer((command: Command) => this.#answer(command));
  }

  async perform<Name extends keyof ActionArguments>(
    action: Name,
    agent: string,
    detail?: ActionArguments[Name],
  ): Promise<void> {
    const node = this.#clusterView?.nodeOf(agent);
    if (node) await this.#ask(node, { action, agent, detail: detail as never });
    else await this.#actions[action](agent, detail as ActionArguments[Name]);
  }

  /** Removes a supervisor from every call, on every node, except the call `keep`. */
  dismiss(supervisor: string, keep?: ActiveAgentCall): Promise<void> {
    this.#dismissHere(supervisor, keep);
    return Promise.allSettled(this.#askOthers({ dismiss: supervisor })).then(() => {});
  }

  async cancelCallback(callerId: string): Promise<void> {
    if (this.#cancelCallbackHere(callerId)) return;
    await Promise.all(this.#askOthers({ cancelCallback: callerId })).catch(() => {
      throw new EngineError('UNAVAILABLE', 'A node that may have the callback does not answer; try again in a moment');
    });
  }

  #askOthers(command: Command): Promise<unknown>[] {
    const peers = this.#peers;
    return peers?.others.map((node) => peers.ask(node, command, REPLY_TIMEOUT_MS)) ?? [];
  }

  async #ask(node: string, command: Extract<Command, { agent: string }>): Promise<void> {
    const { action, agent } = command;
    const failure = (await this.#peers
      ?.ask(node, command, action === 'supervise' ? SUPERVISE_TIMEOUT_MS : REPLY_TIMEOUT_MS)
      .catch(() => {
        throw new EngineError(
          'UNAVAILABLE',
          `The node that has ${agent}'s call does not answer; try again in a moment`,
        );
      })) as CommandError;
    if (failure) throw new EngineError(failure.code, failure.message);
    await this.#sync();
  }

  async #answer(command: Command): Promise<CommandError> {
    try {
      if ('dismiss' in command) this.#dismissHere(command.dismiss);
      else if ('cancelCallback' in command) this.#cancelCallbackHere(command.cancelCallback);
      else await this.#actions[command.action](command.agent, command.detail);
    } catch (error) {
      if (error instanceof EngineError) return { code: error.code, message: error.message };
      this.#acd.manager.report(error);
      throw error;
    }
    await this.#sync();
    return null;
  }

  /**
   * Waits for a round trip to the store. Both nodes do this, so that `agent()` shows the result once a command
   * resolves.
   */
  #sync(): Promise<void> {
    return new Promise((resolve) => this.#acd.persistence?.replica.confirm('', resolve));
  }

  async #supervise(supervisor: string, agent: string, mode: SupervisionMode): Promise<void> {
    const agentCall = this.#workOf(agent);
    if (!('leg' in agentCall && agentCall.isTalking))
      throw new EngineError('INVALID_STATE', `${agent} has no queue call`);
    if (supervisor === agent) throw new EngineError('INVALID_ARGUMENT', `${agent} cannot supervise their own call`);
    if (this.#acd.manager.contacts(supervisor).length === 0)
      throw new EngineError('UNAVAILABLE', `${supervisor} has no registered phone`);
    const dismissed = this.dismiss(supervisor, agentCall);
    // The supervisor must have left any call on another node before their phone is rung.
    if (this.#peers) await dismissed;
    if (!agentCall.isTalking) throw new EngineError('UNAVAILABLE', 'The call has ended');
    await agentCall.supervisors.set(supervisor, mode);
  }

  #dismissHere(supervisor: string, keep?: ActiveAgentCall): void {
    for (const agentCall of this.#active.agentCalls.values())
      if (agentCall !== keep) agentCall.supervisors.dismiss(supervisor);
  }

  /** Returns whether this node had the callback. */
  #cancelCallbackHere(callerId: string): boolean {
    const callback = [...this.#acd.callbacks].find(({ caller }) => caller.id === callerId);
    callback?.cancel();
    return callback !== undefined;
  }

  #workOf(agent: string): ActiveAgentCall | WrapUp {
    const { agentCalls, wrapUps } = this.#active;
    const work = agentCalls.get(agent) ?? wrapUps.get(agent);
    if (work) return work;
    if (!this.#acd.settings.agents.has(agent)) missing('agent', agent);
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
