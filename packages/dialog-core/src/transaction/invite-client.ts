import { type HeaderField, SipRequest, type SipResponse } from '@tipring/sip-core';
import { ClientTransaction } from './client.ts';
import { TIMEOUT_MS } from './transaction.ts';

/** RFC 3261 §17.1.1, with the Accepted state of RFC 6026 §7.2. */
export class InviteClientTransaction extends ClientTransaction<'proceeding' | 'completed' | 'accepted'> {
  #ack: SipRequest | undefined;

  get isProceeding(): boolean {
    return this.state === 'proceeding';
  }

  start(): void {
    this.begin(Number.POSITIVE_INFINITY);
  }

  receive(response: SipResponse): void {
    switch (this.state) {
      case 'trying':
      case 'proceeding':
        if (response.isSuccess)
          this.linger('accepted', TIMEOUT_MS); // Timer M
        else if (response.isFinal) this.#complete(response);
        else if (this.state === 'trying') this.enter('proceeding');
        this.user.onResponse(response);
        return;
      case 'accepted':
        if (response.isSuccess) this.user.onResponse(response);
        return;
      case 'completed':
        if (this.#ack && response.status >= 300) this.flow.send(this.#ack);
        return;
      case 'terminated':
        return;
    }
  }

  /** Stops offering the INVITE to a hop that has not answered, and still hears it if it does. */
  stopResending(): void {
    this.resending?.cancel();
  }

  /** Makes the CANCEL, and from now on waits only so long for a final response (RFC 3261 §9.1). */
  createCancel(headers: readonly HeaderField[]): SipRequest {
    this.after(TIMEOUT_MS, () => this.fail('timeout'));
    return this.#deriveRequest('CANCEL', this.request.headers.get('to'), headers);
  }

  #complete(response: SipResponse): void {
    this.#ack = this.#deriveRequest('ACK', response.headers.get('to'), []);
    this.flow.send(this.#ack);
    this.linger('completed', this.flow.isReliable ? 0 : TIMEOUT_MS); // Timer D
  }

  #deriveRequest(method: string, to: string | undefined, extra: readonly HeaderField[]): SipRequest {
    const { uri, headers, cseq } = this.request;
    const copied = ['Via', 'Route', 'Max-Forwards', 'From', 'Call-ID'].flatMap((name) =>
      headers.getAll(name).map((value): HeaderField => [name, value]),
    );
    return new SipRequest(method, uri, {
      headers: [...copied, ['To', to ?? ''], ['CSeq', `${cseq.number} ${method}`], ...extra],
    });
  }
}
