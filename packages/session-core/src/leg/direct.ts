import type { InviteSession, Negotiator, Outcome, Refusal } from '@tipring/dialog-core';
import type { Negotiation } from './negotiation.ts';

/** What is needed of each of the two legs. */
interface DirectLeg {
  readonly negotiation: Negotiation;
  readonly session: InviteSession;
}

function refusalOf({ status }: Outcome): Refusal {
  return { status: status === 491 ? 491 : 488 };
}

/** SDP that is the other leg's: each offer and answer is passed across, and media flows directly between the phones. */
export class Direct implements Negotiator {
  readonly #own: DirectLeg;
  readonly #other: DirectLeg;
  /** While we have asked our peer for an offer on the other leg's behalf: takes it there, and brings the answer. */
  #deliverOffer: ((offer: string) => Promise<string>) | undefined;
  /** While the other leg waits for our peer's answer. */
  #deliverAnswer: ((answer: string) => void) | undefined;

  constructor(own: DirectLeg, other: DirectLeg) {
    this.#own = own;
    this.#other = other;
  }

  offer(): string {
    return this.#other.negotiation.remoteSdp ?? '';
  }

  solicitOffer(): Promise<string | Refusal> {
    const twin = this.#other.negotiation.source;
    if (!(twin instanceof Direct)) return Promise.resolve({ status: 491 });
    return new Promise((resolve) => {
      const ask = (): undefined => {
        twin.#deliverOffer = (offer) => {
          resolve(offer);
          return new Promise((deliver) => {
            this.#deliverAnswer = deliver;
          });
        };
      };
      void this.#other.session.reinvite(ask, { yields: true }).then((outcome) => {
        twin.#deliverOffer = undefined;
        resolve(refusalOf(outcome));
      });
    });
  }

  answer(offer: string): string | Promise<string | Refusal> {
    if (this.#deliverOffer) return this.#deliverOffer(offer);
    const { localSdp, remoteSdp } = this.#own.negotiation;
    const { negotiation, session } = this.#other;
    // The first offer has been to the other leg already, and one that only refreshes the session need not go.
    if (localSdp === undefined || offer === remoteSdp) return this.offer();
    return session
      .reinvite(() => negotiation.offerThis(offer), { yields: true })
      .then((outcome) => (outcome.status < 300 ? this.offer() : refusalOf(outcome)));
  }

  accept(answer: string): boolean {
    this.#deliverAnswer?.(answer);
    this.#deliverAnswer = undefined;
    return true;
  }

  rollback(): void {
    this.accept(this.#own.negotiation.remoteSdp ?? '');
  }
}
