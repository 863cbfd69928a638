import type { SipResponse } from '@tipring/sip-core';
import { ClientTransaction } from './client.ts';
import { T2 } from './transaction.ts';

/** RFC 3261 §17.1.2. Completed would only absorb responses, and those that match no transaction are dropped anyway. */
export class NonInviteClientTransaction extends ClientTransaction<'proceeding'> {
  start(): void {
    this.begin(T2);
  }

  receive(response: SipResponse): void {
    const user = this.pending?.user;
    if (response.isFinal) this.terminate();
    else this.state = 'proceeding'; // Timers E and F keep running.
    user?.onResponse(response);
  }
}
