import {
  accept,
  type Call,
  type Decision,
  forward,
  type Logger,
  pass,
  type Recovery,
  type Replacement,
  reject,
} from '@tipring/session-core';
import type { Conferences } from './action/conference.ts';
import { fitForward, numberIn } from './action/fit.ts';
import type { Guesser } from './action/pin-guard.ts';
import type { Plan } from './action/plan.ts';
import { forwardTo, type RoutedTargets, targetsOf } from './action/ring.ts';
import { stream } from './action/stream.ts';
import { NODE_USER } from './cluster/node-user.ts';
import type { DialPlan } from './dial-plan.ts';
import type { Directory } from './directory/directory.ts';
import type { Party } from './directory/party.ts';
import type { Recorder } from './recording/recorder.ts';
import { fillUri } from './route/number.ts';
import { isRinging, isTalking, isWebhook, type Route, recordingOf, type WebhookRoute } from './route/route.ts';
import { type Match, mayUse, type NoMatch } from './route/table.ts';
import { Webhooks } from './webhook/ask.ts';

interface Routed extends Match {
  /** Who is on the call's leg. After a transfer or a redirect, the call's own identity is whoever named the target. */
  readonly onLeg: Party | undefined;
  /** The webhooks that have passed the call on. */
  readonly passed?: readonly Route[];
  converse?: Plan['converse'];
}

/** What is stored of `Routed`. */
interface Note {
  /** Only one that talks to the caller. Any other has done its work. */
  readonly route: Route | undefined;
  readonly number: string;
  readonly onLeg: string | undefined;
}

const NOTE = 'route';
const DONE: Route = { match: '*', action: 'user' };

/** Finds each call's route, and carries out its action. */
export class Router {
  /** A call keeps the route that it has when this is replaced. */
  plan: DialPlan;
  /** Absent until the manager has started. */
  conferences: Conferences | undefined;
  recovery: Recovery | undefined;
  readonly #recorder: Recorder;
  readonly #isUp: (trunk: string) => boolean;
  readonly #logger: Logger | undefined;
  readonly #calls = new WeakMap<Call, Routed>();
  readonly #webhooks = new Webhooks();

  constructor(plan: DialPlan, recorder: Recorder, isUp: (trunk: string) => boolean, logger: Logger | undefined) {
    this.plan = plan;
    this.#recorder = recorder;
    this.#isUp = isUp;
    this.#logger = logger;
  }

  async route(call: Call): Promise<Decision> {
    const { replaces } = call;
    const before = replaces && this.#calls.get(replaces);
    const onLeg = before ? before.onLeg : this.#directory.partyOf(replaces ?? call);
    return this.#find(call, { onLeg });
  }

  /** The new call carries on with the old one's route. Someone who was referred to it must be allowed that route. */
  async replace(call: Call, { sender }: Replacement): Promise<Decision> {
    const onLeg = this.#directory.partyOf(call);
    const before = call.replaces && this.#calls.get(call.replaces);
    // Another node has checked whoever asked it for this.
    if (!onLeg && call.authenticatedAs !== NODE_USER) return reject(403);
    const isUser = this.#directory.users.has(onLeg?.name ?? '');
    const isBarred = sender === 'referred' && before && !mayUse(before.route, onLeg?.name ?? '', isUser);
    if (sender === 'stranger' || isBarred) return reject(403, { reason: 'Not Your Call' });
    if (call.replaces) this.#recorder.handOver(call.replaces, call);
    if (!before) return pass();
    const routed = { ...before, onLeg };
    if (before.route.action !== 'stream') {
      this.#remember(call, routed);
      return pass();
    }
    const decision = await this.#take(call, routed);
    return decision.action === 'reject' ? decision : pass();
  }

  /** Talks to an established call, if its route does that, and then hangs up. */
  async converse(call: Call): Promise<void> {
    const converse = this.#calls.get(call)?.converse;
    if (!converse) return;
    try {
      await converse(call);
    } finally {
      await call.hangup();
    }
  }

  /** Gives a recovered call the route that it had. */
  recall(call: Call): void {
    const note = this.recovery?.noteOf(call, NOTE) as Note | undefined;
    if (!note) return;
    const { number, onLeg = '', route: stored = DONE } = note;
    const text = JSON.stringify(stored);
    const route = (note.route && this.plan.routes.find((each) => JSON.stringify(each) === text)) ?? stored;
    const { users, trunks } = this.#directory;
    this.#calls.set(call, { route, number, onLeg: users.get(onLeg) ?? trunks.get(onLeg) });
  }

  /** Talks to a recovered call again, from the beginning, unless it has its seat in a conference. */
  async resume(call: Call): Promise<void> {
    const routed = this.#calls.get(call);
    if (!routed || !isTalking(routed.route)) return;
    const { route, number, onLeg } = routed;
    const rooms = this.conferences;
    // The program has joined it to another call since.
    if (call.bridge && !rooms?.has(call)) return;
    if (route.action === 'conference' && rooms)
      routed.converse = (caller) => rooms.attend(caller, route, number, this.#guesserOf(caller, onLeg));
    else routed.converse = (await this.#carryOut(call, routed)).converse;
    await (routed.converse ? this.converse(call) : call.hangup());
  }

  targetsFor(number: string, as: string | undefined, call: Call | undefined): RoutedTargets | NoMatch {
    const caller = as ?? (call && this.#directory.partyOf(call)?.name);
    if ((as ?? call) !== undefined && !this.#directory.has(caller ?? '')) return 403;
    const match = this.plan.table.find(number, caller, isWebhook);
    if (typeof match === 'number') return match;
    return match.route.action === 'reject' ? 403 : this.#targetsOf(match, call, caller);
  }

  isAskingForPin(call: Call): boolean {
    const route = this.#calls.get(call)?.route;
    return route?.action === 'conference' && route.pin !== undefined && !this.conferences?.has(call);
  }

  fit(call: Call, decision: Decision): Decision {
    const onLeg = this.#calls.get(call)?.onLeg ?? this.#directory.partyOf(call);
    if (decision.action === 'accept') return { ...answerFor(onLeg), ...decision };
    if (decision.action !== 'forward') return decision;
    const leg = { onLeg, isRecorded: this.#recorder.layoutOf(call) !== undefined };
    return fitForward(decision, leg, this.#directory, (target) => this.targetsFor(target, undefined, call));
  }

  get #directory(): Directory {
    return this.plan.directory;
  }

  #remember(call: Call, routed: Routed): void {
    const { route, number, onLeg } = routed;
    this.#calls.set(call, routed);
    this.recovery?.note(call, NOTE, {
      route: isTalking(route) ? route : undefined,
      number,
      onLeg: onLeg?.name,
    } satisfies Note);
  }

  async #find(call: Call, { onLeg, passed }: Pick<Routed, 'onLeg' | 'passed'>): Promise<Decision> {
    const caller = this.#directory.partyOf(call);
    const isSkipped = passed && ((route: Route) => passed.includes(route));
    const match = caller ? this.plan.table.find(call.target.user ?? '', caller.name, isSkipped) : 403;
    if (typeof match === 'number') return match === 404 ? pass() : reject(match);
    return this.#take(call, { ...match, onLeg, passed });
  }

  async #take(call: Call, routed: Routed): Promise<Decision> {
    this.#remember(call, routed);
    // What was being recorded goes on being so, whichever of its two legs is moved.
    const layout = recordingOf(routed.route) ?? this.#recorder.layoutOf(call.replaces);
    if (layout) this.#recorder.recordFromAnswer(call, layout);
    const { decision, converse } = await this.#carryOut(call, routed);
    routed.converse = converse;
    return decision;
  }

  async #carryOut(call: Call, routed: Routed): Promise<Plan> {
    const { route, number, onLeg } = routed;
    const answer = answerFor(onLeg);
    switch (route.action) {
      case 'user':
      case 'forward': {
        const found = this.#targetsOf(routed, call, call.authenticatedAs);
        if (typeof found === 'number') return { decision: reject(found) };
        const { targets, ...options } = found;
        const isRecorded = this.#recorder.layoutOf(call) !== undefined;
        return { decision: forwardTo(targets, { ...options, media: route.media }, { onLeg, isRecorded }) };
      }
      case 'redirect': {
        const uris = [route.to].flat().map((to) => fillUri(to, number));
        return { decision: forward(uris, { mode: 'redirect' }) };
      }
      case 'reject':
        return { decision: reject(route.status, { reason: route.reason }) };
      case 'echo':
        return { decision: answer, converse: echo };
      case 'play':
        return { decision: answer, converse: (caller) => caller.play(route.file, { loop: route.loop }) };
      case 'conference': {
        const rooms = this.conferences;
        if (!rooms || rooms.isFull(route, number)) return { decision: reject(486, { reason: 'Conference Full' }) };
        const guesser = this.#guesserOf(call, onLeg);
        if (rooms.isLocked(route, guesser)) return { decision: reject(403, { reason: 'Too Many Wrong PINs' }) };
        return { decision: answer, converse: (caller) => rooms.attend(caller, route, number, guesser) };
      }
      case 'stream':
        return stream(call, route, number, answer, this.#logger);
      case 'webhook':
        return { decision: await this.#ask(call, route, routed) };
    }
  }

  async #ask(call: Call, route: WebhookRoute, { number, onLeg, passed = [] }: Routed): Promise<Decision> {
    const decision = await this.#webhooks.ask(call, route, number);
    if (decision.action === 'pass') return this.#find(call, { onLeg, passed: [...passed, route] });
    if (decision.action !== 'forward') return this.fit(call, decision);
    const [first, second] = [decision.targets].flat();
    const caller = this.#directory.partyOf(call);
    const dialled = second ? undefined : numberIn(first);
    const match = caller && dialled !== undefined && this.plan.table.find(dialled, caller.name, isWebhook);
    // A number that rings no one, such as a conference's, is taken by its own route.
    if (typeof match === 'object' && !isRinging(match.route)) return this.#take(call, { ...match, onLeg });
    return this.fit(call, decision);
  }

  #targetsOf({ route, number }: Match, call: Call | undefined, caller: string | undefined): RoutedTargets | 404 {
    if (!isRinging(route)) return 404;
    return targetsOf({ call, caller, route, number, directory: this.#directory, isUp: this.#isUp });
  }

  /** Someone who is neither a user nor a trunk guesses in the name of whoever sent them here. */
  #guesserOf(call: Call, onLeg: Party | undefined): Guesser {
    const party = (onLeg ?? this.#directory.partyOf(call))?.name ?? '';
    return {
      party,
      number: this.#directory.trunks.has(party) ? (call.assertedIdentity ?? call.from).uri.user : undefined,
    };
  }
}

function answerFor(party: Party | undefined): Decision {
  return accept({ codecs: party?.codecs, srtp: party?.srtp, webrtc: party?.webrtc });
}

function echo(call: Call): Promise<unknown> {
  call.echo();
  return call.ended;
}
