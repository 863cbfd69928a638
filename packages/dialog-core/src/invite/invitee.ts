import type { Timer } from '@tipring/runtime';
import { type HeaderField, parseInteger, type SipRequest } from '@tipring/sip-core';
import { Dialog } from '../dialog/dialog.ts';
import { type Content, sdpOf } from '../request/content.ts';
import type { IncomingRequest, Refusal, ResponseContent } from '../request/incoming.ts';
import { ALLOW, SUPPORTED } from '../request/inspect.ts';
import { isWebSocket } from '../transport/flow.ts';
import { ReliableProvisionals } from './reliable-provisional.ts';
import { type Invitee, InviteSession, type SessionServices } from './session.ts';
import type { SessionUser } from './user.ts';

/** Proxies give up on a call that has been silent for three minutes (RFC 3261 §13.3.1.1). */
const REMINDER_MS = 60_000;

/** The session that an INVITE from the peer starts. `Invitee` describes its public members. */
export class CalleeSession extends InviteSession implements Invitee {
  readonly request: IncomingRequest;
  readonly offer: string | undefined;
  declare dialog: Dialog;
  readonly #reliable: ReliableProvisionals | undefined;
  /** How far our first SDP has come. `sent` means in a reliable provisional response, after which it is not sent again. */
  #sdp: 'unsent' | 'sent' | 'settled' = 'unsent';
  #sentSdp: string | undefined;
  /** What `accept` was given, until the 2xx can be sent. */
  #success: Content | undefined;
  #byeAfterAck: readonly HeaderField[] | undefined;
  #progressRepeat: Timer | undefined;
  #expiry: Timer | undefined;
  #stopWatchingFlow: (() => void) | undefined;

  /** @internal */
  constructor(services: SessionServices, request: IncomingRequest, user: SessionUser) {
    super(services, user);
    const { headers } = request.message;
    this.request = request;
    this.offer = sdpOf(request.message);
    this.dialog = Dialog.answering(services, this, request);
    this.releaseDialog = this.dialog.use();
    this.peerTakesUpdate = headers.hasToken('allow', 'UPDATE');
    if (this.requiresReliability || headers.hasToken('supported', '100rel')) {
      this.#reliable = new ReliableProvisionals(services.clock, services.random, request, () => {
        this.reject({ status: 504, reason: 'No PRACK' });
        user.onEnded({ cause: 'unacknowledged' });
      });
    }
    const cancel = (reasonHeader?: string): void => {
      this.reject({ status: 487 });
      user.onEnded({ cause: 'cancel', reasonHeader });
    };
    const expiresS = parseInteger(headers.get('expires'));
    this.#expiry = expiresS ? services.clock.setTimer(1000 * expiresS, cancel) : undefined;
    request.onCancel(cancel);
    // A page that is closed sends no CANCEL, and no connection can be opened to it for the answer (RFC 7118 §5).
    if (isWebSocket(request.flow.transport)) this.#stopWatchingFlow = request.flow.hold(cancel);
    request.respond(100);
  }

  isCallee(): this is Invitee {
    return true;
  }

  get requiresReliability(): boolean {
    return this.request.message.headers.hasToken('require', '100rel');
  }

  get takesEarlySdp(): boolean {
    return this.offer !== undefined || this.#reliable !== undefined;
  }

  progress(status: number, content: ResponseContent = {}): void {
    if (this.phase !== 'early' || this.#success) return;
    const { sdp, reason, bodies } = content;
    const headers = this.#withDialogHeaders(content.headers);
    const unsent = this.#sdp === 'unsent' && this.takesEarlySdp ? sdp : undefined;
    if (this.#reliable && (this.requiresReliability || unsent !== undefined)) {
      if (unsent !== undefined) [this.#sdp, this.#sentSdp] = ['sent', unsent];
      this.#reliable.send(status, { reason, bodies, headers, sdp: unsent });
    } else {
      this.request.respond(status, { reason, bodies, headers, sdp: unsent });
    }
    this.#progressRepeat?.cancel();
    this.#progressRepeat = this.services.clock.setTimer(REMINDER_MS, () => this.progress(status, content));
  }

  accept(content: Content): void {
    if (this.phase !== 'early' || this.#success) return;
    this.#success = content;
    this.#sendSuccess();
  }

  reject(refusal: Refusal): void {
    if (this.phase !== 'early') return;
    this.request.refuse(refusal);
    this.close();
    this.releaseDialog?.();
  }

  end(headers: readonly HeaderField[] = []): void {
    const { phase } = this;
    if (phase === 'early') this.reject({ status: 603, headers });
    else if (phase !== 'ended') this.close();
    // The callee may not send BYE before the ACK has come or been given up on (RFC 3261 §15).
    if (phase === 'answered') [this.owesBye, this.#byeAfterAck] = [true, headers];
    else if (phase === 'confirmed') this.sendBye(headers);
  }

  /** @internal */
  protected isNegotiated(): boolean {
    return this.#sdp === 'settled';
  }

  /** @internal */
  protected receiveBye(): void {
    this.request.respond(487);
    this.close();
    this.releaseDialog?.();
  }

  /** @internal */
  protected override close(): void {
    this.#stopEarlyTimers();
    super.close();
  }

  /** @internal */
  protected override receivePrack(prack: IncomingRequest): void {
    const provisional = this.#reliable?.acknowledge(prack.message);
    if (!provisional) return prack.refuse({ status: 481 });
    const theirs = sdpOf(prack.message);
    const carriedSdp = provisional.content.sdp !== undefined;
    const isAnswer = carriedSdp && this.offer === undefined;
    if (carriedSdp) this.#sdp = 'settled';
    const proceed = (content?: Content): void => {
      prack.respond(200, content);
      this.#reliable?.proceed();
      this.#sendSuccess();
    };
    if (isAnswer && (theirs === undefined || !this.user.negotiator.accept(theirs))) {
      prack.respond(200);
      this.reject({ status: 488 });
      this.user.onEnded({ cause: 'bad-sdp' });
    } else if (isAnswer || theirs === undefined || this.#sdp !== 'settled') {
      proceed();
    } else {
      // A PRACK cannot be refused (RFC 3262 §3), so an unusable offer is answered with our previous SDP.
      void this.answerOffer(theirs).then((sdp) => proceed({ sdp: typeof sdp === 'string' ? sdp : this.#sentSdp }));
    }
  }

  #withDialogHeaders(headers: readonly HeaderField[] = []): HeaderField[] {
    const routes = this.request.message.headers
      .getAll('record-route')
      .map((value): HeaderField => ['Record-Route', value]);
    return [...routes, this.dialog.contactHeader, ALLOW, ...headers];
  }

  #sendSuccess(): void {
    const content = this.#success;
    if (!content || this.phase !== 'early' || this.#reliable?.hasUnacknowledgedSdp) return;
    const sdp = this.#sdp === 'unsent' ? content.sdp : undefined;
    const isOffer = this.offer === undefined && this.#sdp === 'unsent';
    const timing = this.timer.grant(this.request.message);
    const headers = this.#withDialogHeaders([SUPPORTED, ...timing, ...(content.headers ?? [])]);
    this.phase = 'answered';
    this.#success = undefined;
    this.onChanged();
    this.#stopEarlyTimers();
    this.renegotiation.okRetransmitter.send(this.request, { bodies: content.bodies, headers, sdp }, isOffer, (ack) =>
      this.#confirm(ack, isOffer),
    );
  }

  #confirm(ack: SipRequest | undefined, holdsAnswer: boolean): void {
    if (this.#byeAfterAck) return this.sendBye(this.#byeAfterAck);
    this.phase = 'confirmed';
    if (!ack) return this.fail('unacknowledged');
    const answer = holdsAnswer ? sdpOf(ack) : undefined;
    if (holdsAnswer && (answer === undefined || !this.user.negotiator.accept(answer))) return this.fail('bad-sdp');
    this.user.onConfirmed();
    this.renegotiation.wake();
    this.request.message.dropCaches();
  }

  #stopEarlyTimers(): void {
    this.#progressRepeat?.cancel();
    this.#expiry?.cancel();
    this.#stopWatchingFlow?.();
    this.#progressRepeat = this.#expiry = this.#stopWatchingFlow = undefined;
    this.#reliable?.stop();
  }
}
