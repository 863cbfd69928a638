import type { Random } from '@tipring/runtime';
import {
  answerChallenge,
  type Credentials,
  type HeaderField,
  type Params,
  parseDigest,
  type SipResponse,
  type Uri,
} from '@tipring/sip-core';

const ANSWERED_BY = { 'www-authenticate': 'Authorization', 'proxy-authenticate': 'Proxy-Authorization' };

/** Two proxies and the far end, each of which may want a new nonce whenever the request comes again. */
const MAX_ROUNDS = 8;

/** The challenges that one request has met on its way, and our answers to them (RFC 3261 §22.2, §22.3). */
export class Challenges {
  readonly #credentials: Credentials;
  readonly #random: Random;
  readonly #byRealm = new Map<string, { header: string; challenge: Params; count: number }>();
  /** The realms whose challenge the latest request answered. */
  #justAnswered = new Set<string>();
  #rounds = 0;

  constructor(credentials: Credentials, random: Random) {
    this.#credentials = credentials;
    this.#random = random;
  }

  /**
   * Takes the challenges in a 401 or 407, and says whether to send the request again. A realm that challenges twice in
   * a row has refused the password.
   */
  learn(response: SipResponse): boolean {
    if (++this.#rounds > MAX_ROUNDS) return false;
    const learned = new Set<string>();
    for (const [name, header] of Object.entries(ANSWERED_BY)) {
      for (const challenge of response.headers.getAll(name).map(parseDigest)) {
        // A realm lists its algorithms by preference, and we take the first that we know (RFC 8760 §2.4).
        const key = `${header} ${challenge?.get('realm')}`;
        if (!challenge || learned.has(key) || !this.#answer(challenge, '', '', undefined, 1)) continue;
        if (this.#justAnswered.has(key) && challenge.get('stale')?.toLowerCase() !== 'true') continue;
        this.#byRealm.set(key, { header, challenge, count: 0 });
        learned.add(key);
      }
    }
    this.#justAnswered = learned;
    return learned.size > 0;
  }

  /**
   * Allows each realm to challenge once more, because the request is being sent again for another reason. Many servers
   * accept a nonce only once, or only from one of their machines, and do not say `stale`.
   */
  expectAnother(): void {
    this.#justAnswered.clear();
  }

  headers(method: string, uri: Uri, body: Buffer | undefined): HeaderField[] {
    return [...this.#byRealm.values()].map((entry) => [
      entry.header,
      this.#answer(entry.challenge, method, uri.toString(), body, ++entry.count) ?? '',
    ]);
  }

  #answer(challenge: Params, method: string, uri: string, body: Buffer | undefined, count: number): string | undefined {
    return answerChallenge(challenge, this.#credentials, { method, uri, body, count, cnonce: this.#random.hex(8) });
  }
}
