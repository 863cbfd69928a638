import type { Runtime } from '../runtime.ts';
import { countCatchUps } from './backlog.ts';
import { realClock } from './clock.ts';
import { connect } from './connect.ts';
import { lacksDescriptors } from './descriptors.ts';
import { listen } from './listen.ts';
import { queueMs } from './queue-gauge.ts';
import { secureRandom } from './random.ts';
import { systemResolver } from './resolver.ts';
import { addressFacing, bindUdp } from './udp.ts';

/** This machine's clock, sockets, DNS and randomness. */
export const realRuntime: Runtime = {
  clock: realClock,
  network: { bindUdp, listen, connect, addressFacing },
  resolver: systemResolver,
  random: secureRandom,
  load: { catchUps: countCatchUps, queueMs, lacksDescriptors },
};
