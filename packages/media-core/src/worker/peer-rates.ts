import type { Rate } from '@tipring/runtime';

/**
 * How often one peer can cause what costs much more than relaying a packet, on its worker or on the main thread. What
 * comes faster is ignored. Each is several times what a real peer needs.
 */
export const PEER_RATES: Readonly<Record<'digits' | 'rtcp' | 'byes' | 'codecChanges' | 'checkpoints', Rate>> = {
  /** The shortest key press and pause that a receiver must take make 12 a second (ITU-T Q.24). */
  digits: { burst: 200, perSecond: 25 },
  /** A browser with video sends about 25 a second. One packet can ask for thousands to be sent again. */
  rtcp: { burst: 400, perSecond: 200 },
  byes: { burst: 10, perSecond: 1 },
  /** Each makes a new decoder, and plans the peer's bridge again. */
  codecChanges: { burst: 20, perSecond: 5 },
  /** Each is written to the call store. Video at its greatest rate needs three a second. */
  checkpoints: { burst: 20, perSecond: 5 },
};
