import { type AgentState, stateOf } from './assign/seat.ts';
import { conversationOf } from './call/conversation.ts';
import type { Exchange } from './call/exchange.ts';
import type { ActiveWork } from './call/handling.ts';
import { agentFigures, queueFigures } from './figures/tally.ts';
import type { QueueSettings } from './settings.ts';
import type { Mirror } from './share/mirror.ts';
import type { AgentCall, AgentSnapshot, CallCenterSnapshot, QueueSnapshot, WaitingCaller } from './snapshot.ts';

const CALLERS_SHOWN = 100;

/** Describes what is going on, as plain data. */
export class Board {
  /** In a cluster, describes the calls and the waiting callers that other nodes have. */
  mirror: Pick<Mirror, 'callOf' | 'holderOf'> | undefined;
  readonly #exchange: Exchange;
  readonly #active: ActiveWork;
  readonly #states = new Map<string, { readonly state: AgentState; readonly since: number }>();

  constructor(exchange: Exchange, active: ActiveWork) {
    this.#active = active;
    this.#exchange = exchange;
  }

  /** Notes the time, if the agent's state has changed. Gives when it began. */
  observe(name: string): number {
    const seat = this.#exchange.dispatcher.seat(name);
    const known = this.#states.get(name);
    if (seat && known?.state === stateOf(seat)) return known.since;
    const since = this.#exchange.manager.clock.wallTime();
    if (seat) this.#states.set(name, { state: stateOf(seat), since });
    else this.#states.delete(name);
    return since;
  }

  /** The agent's state began in another process. */
  backdate(name: string, since: number): void {
    const seat = this.#exchange.dispatcher.seat(name);
    if (seat) this.#states.set(name, { state: stateOf(seat), since });
  }

  snapshot(): CallCenterSnapshot {
    const { manager, settings, ledger } = this.#exchange;
    const at = manager.clock.wallTime();
    return {
      at,
      queues: [...settings.queues.values()].map((queue) => this.#queue(queue, at)),
      agents: [...settings.agents.keys()].flatMap((name) => this.agent(name) ?? []),
      figures: queueFigures(ledger.all.total),
      figuresSince: ledger.since,
    };
  }

  agent(name: string): AgentSnapshot | undefined {
    const { dispatcher, ledger } = this.#exchange;
    const seat = dispatcher.seat(name);
    if (!seat) return undefined;
    const { wish: requestedState, pauseReason, isRegistered, skills } = seat;
    return {
      name,
      state: stateOf(seat),
      since: this.observe(name),
      requestedState,
      pauseReason,
      isRegistered,
      skills,
      queues: dispatcher.queuesOf(name),
      call: this.callOf(name) ?? this.mirror?.callOf(name),
      figures: agentFigures(ledger.agents.get(name)),
    };
  }

  /** On this node. */
  callOf(agent: string): AgentCall | undefined {
    const { handlings, wrapUps } = this.#active;
    const { requests, dispatcher } = this.#exchange;
    const handling = handlings.get(agent);
    const wrapUp = wrapUps.get(agent);
    const about = handling ?? wrapUp ?? requests.get(dispatcher.seat(agent)?.ticket ?? '');
    if (!about) return undefined;
    const conversation = conversationOf(handling);
    return {
      id: (handling ?? wrapUp)?.id,
      caller: about.caller,
      queue: about.queue.name,
      kind: about.kind,
      sentBy: about.sentBy,
      isDialling: handling?.isDialling ?? false,
      isHeld: conversation?.isHeld ?? false,
      consultation: conversation?.consultation?.parties,
      endedConsultation: conversation?.endedConsultation,
      supervisors: handling?.supervisors.list ?? [],
      note: (handling ?? wrapUp)?.note,
      ending: wrapUp?.ending,
      wrapUpEndsAt: wrapUp?.endsAt,
    };
  }

  #queue({ name, isOpenAt }: QueueSettings, at: number): QueueSnapshot {
    const { dispatcher, requests, ledger } = this.#exchange;
    const holderOf = (ticket: string) => requests.get(ticket) ?? this.mirror?.holderOf(ticket);
    const line = dispatcher.line(name);
    const callers: WaitingCaller[] = [];
    for (const { id, ringing } of line ?? []) {
      const request = holderOf(id);
      if (request)
        callers.push({ caller: request.caller, kind: request.kind, since: request.since, ringing: [...ringing] });
      if (callers.length === CALLERS_SHOWN) break;
    }
    const starts = line?.heads.flatMap(({ id }) => holderOf(id)?.since ?? []) ?? [];
    const { onDuty: agentsOnDuty, free: agentsFree } = dispatcher.staffOf(name);
    return {
      name,
      isOpen: isOpenAt(at),
      waiting: line?.size ?? 0,
      callers,
      agentsOnDuty,
      agentsFree,
      waitingSince: starts.length > 0 ? Math.min(...starts) : undefined,
      figures: queueFigures(ledger.queues.get(name)?.total),
    };
  }
}
