import type { HeaderField, Uri } from '@tipring/sip-core';
import { CallCore } from '../call/core.ts';
import { decide } from '../call/decide.ts';
import type { Ending } from '../call/end.ts';
import { syncHold } from '../call/hold.ts';
import type { Particulars } from '../call/identity.ts';
import type { Decision } from '../decision.ts';
import { MAX_REDIRECTS } from '../dial/hops.ts';

/** How many targets have been tried for one party, however the redirects have branched. */
interface Tally {
  count: number;
}

export interface Rerouting {
  readonly kind: 'transferred' | 'redirected';
  readonly target: Uri;
  /** Of the leg that named the target, whose permissions apply. */
  readonly by: Particulars;
  /** Shared by the targets of one 3xx. A reroute within another counts with that one. */
  readonly tally?: Tally;
  /** For the INVITE, if the new call is forwarded. */
  readonly passedHeaders?: readonly HeaderField[];
  /** In place of asking the handlers. */
  readonly decision?: Decision | undefined;
  /** The new call was not refused out of hand. */
  onRouted?(): void;
  onProgress?(status: number): void;
}

/** What the one who asked for a transfer is told of a new call that ended unanswered. */
export function failureStatus(ending: Ending | undefined): number {
  return Math.max(ending?.status ?? 480, 300);
}

/**
 * Sends a party to a target that a REFER or a 3xx has named. The target comes to the handlers as a new call, which
 * borrows the party's leg. If that call is answered it keeps the leg, and the party's call ends. If not, nothing changes.
 */
export class Reroute {
  readonly party: CallCore;
  readonly passedHeaders: readonly HeaderField[];
  readonly #options: Rerouting;
  readonly #tally: Tally;
  #call: CallCore | undefined;
  #settle: (failure: Ending | undefined) => void = () => {};

  constructor(party: CallCore, options: Rerouting) {
    this.party = party;
    this.passedHeaders = options.passedHeaders ?? [];
    this.#options = options;
    this.#tally = party.reroute ? party.reroute.#tally : (options.tally ?? { count: 0 });
  }

  /** Undefined if the party has moved; otherwise, why not. */
  async run(): Promise<Ending | undefined> {
    const { party } = this;
    const { context } = party;
    const { target, by, decision } = this.#options;
    if (party.ending) return party.ending;
    if (this.#tally.count++ >= MAX_REDIRECTS) return { reason: 'rejected', by: 'local', status: 482 };
    if (!decision && !context.gate.admits(by)) return { reason: 'rejected', by: 'local', status: 403 };

    const { from, to, assertedIdentity, headers, sipCallId } = party.particulars;
    const isCaller = party.direction === 'incoming';
    const particulars = {
      ...by,
      sipCallId,
      target,
      from: isCaller ? from : to,
      to: isCaller ? to : from,
      headers,
      assertedIdentity,
    };
    const call = new CallCore(context, 'incoming', particulars, party);
    call.leg = party.leg;
    call.reroute = this;
    this.#call = call;
    if (decision) call.handlers = [...context.handlers];

    const result = new Promise<Ending | undefined>((resolve) => {
      const unwatch = party.watch(
        () => party.ending && call.finish({ reason: 'cancelled', by: 'remote', status: 487 }),
      );
      this.#settle = (failure) => {
        this.#settle = () => {};
        unwatch();
        party.isRerouting = false;
        resolve(failure);
      };
    });
    call.watch(() => {
      if (!call.ending || call.reroute !== this) return;
      if (!party.ending) party.leg?.setBackground('ringback', false);
      this.#settle(call.ending);
    });
    party.isRerouting = true;
    await decide(call, decision);
    if (!call.ending) this.#options.onRouted?.();
    return result;
  }

  onProgress(status: number): void {
    this.#options.onProgress?.(status);
    this.party.reroute?.onProgress(status);
  }

  /** The new call is being answered. */
  complete(): void {
    const call = this.#call;
    if (!call?.leg) return;
    // The leg changes hands before any listener hears of an end, since that may hang up.
    call.leg.owner = call;
    call.leg.media?.echo(false);
    this.#endParty();
    void syncHold(call);
  }

  #endParty(): void {
    const { party } = this;
    this.#settle(undefined);
    if (this.#call) this.#call.reroute = undefined;
    // A redirect within a transfer: the party itself has only borrowed the leg.
    if (party.reroute) party.reroute.#endParty();
    if (party.leg) party.leg.farEnd ??= party.particulars;
    party.link?.dissolve();
    party.finish({ reason: this.#options.kind, by: 'peer', status: 302 });
  }
}
