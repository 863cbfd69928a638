import { inspect } from 'node:util';
import { seededRandom } from '@tipring/runtime';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  OutboundStream,
  SRTP_SUITES,
  type SrtpKey,
  type SrtpKeying,
  type SrtpOptions,
  SrtpReceiver,
  SrtpRefusal,
  type SrtpRun,
  SrtpSender,
  type SrtpSuite,
  writeRtcp,
} from '../src/index.ts';
import { audio, audioBytes, range } from './packets.ts';
import { pathsWith } from './paths.ts';

const SUITES = Object.keys(SRTP_SUITES) as SrtpSuite[];
const REPORT = writeRtcp([
  { type: 'rr', ssrc: 5, blocks: [] },
  { type: 'bye', ssrcs: [5], reason: 'private' },
]);
const paths = pathsWith('openCipher');

function keying(suite: SrtpSuite, seed: number, ...extras: Partial<SrtpKey>[]): SrtpKeying {
  const { keyBytes, saltBytes } = SRTP_SUITES[suite];
  const random = seededRandom(seed);
  const keys = (extras.length > 0 ? extras : [{}]).map((extra) => ({
    material: random.bytes(keyBytes + saltBytes),
    ...extra,
  }));
  return { suite, keys };
}

/** Works at an odd offset, as on the slab. Gives the bytes that result, or the name of the refusal. */
function apply(bytes: Buffer | string, operation: (buffer: Buffer, offset: number, length: number) => number) {
  if (typeof bytes === 'string') return bytes;
  const buffer = Buffer.concat([Buffer.alloc(3), bytes, Buffer.alloc(160)]);
  const length = operation(buffer, 3, bytes.length);
  if (length >= 0) return buffer.subarray(3, 3 + length);
  expect(buffer.subarray(3, 3 + bytes.length).equals(bytes)).toBe(true);
  return Object.entries(SrtpRefusal).find(([, value]) => value === length)?.[0] ?? 'unnamed';
}

class Link {
  sender: SrtpSender;
  receiver: SrtpReceiver;

  constructor(keys: SrtpKeying, options: SrtpOptions, receiving: SrtpOptions = options) {
    this.sender = new SrtpSender(keys, options);
    this.receiver = new SrtpReceiver(keys, receiving);
  }

  seal = (bytes: Buffer) => apply(bytes, (...packet) => this.sender.protectRtp(...packet)) as Buffer;
  open = (bytes: Buffer) => apply(bytes, (...packet) => this.receiver.unprotectRtp(...packet));
  sealReport = () => apply(REPORT, (...packet) => this.sender.protectRtcp(...packet)) as Buffer;
  openReport = (bytes: Buffer) => apply(bytes, (...packet) => this.receiver.unprotectRtcp(...packet));

  expectToCarry(sequences: readonly number[], ssrc = 1): void {
    const packets = sequences.map((sequence) => audioBytes(sequence, { ssrc }));
    expect(packets.map((packet) => this.open(this.seal(packet)).toString('hex'))).toEqual(
      packets.map((packet) => packet.toString('hex')),
    );
  }
}

test.each(SUITES)('%s gives the same bytes on every path', (suite) => {
  const shape = fc.record({
    payload: fc.uint8Array({ maxLength: 1400, size: 'max' }),
    csrcs: fc.array(fc.nat(), { maxLength: 2 }),
    extensions: fc.constantFrom([], [{ id: 1, data: Buffer.of(7) }]),
    padding: fc.nat(4),
  });
  const links = paths.map(({ native }) => new Link(keying(suite, 1, { mki: Buffer.of(1, 2) }), { native }));
  let sequence = 65_520;
  const property = fc.property(shape, (fields) => {
    const plain = audioBytes(sequence++, fields);
    const sealed = links.map((link) => [link.seal(plain), link.sealReport()] as const);
    for (const [at, link] of links.entries()) {
      const [rtp, rtcp] = sealed[at] as [Buffer, Buffer];
      expect(Buffer.concat([rtp, rtcp]).equals(Buffer.concat(sealed[0] ?? []))).toBe(true);
      expect([link.open(rtp).toString('hex'), link.openReport(rtcp)]).toEqual([plain.toString('hex'), REPORT]);
    }
  });
  fc.assert(property, {
    seed: 1,
    numRuns: 30,
    examples: [[{ payload: new Uint8Array(), csrcs: [], extensions: [], padding: 0 }]],
  });
});

describe.each(paths)('on the $path', ({ native }) => {
  test.each(SUITES)('%s hides the payload, and refuses any change or cut', (suite) => {
    const link = new Link(keying(suite, 1), { native });
    const plain = audioBytes(1, { payload: Buffer.from('private') });
    for (const [sealed, open, original] of [
      [link.seal(plain), link.open, plain],
      [link.sealReport(), link.openReport, REPORT],
    ] as const) {
      expect(sealed.includes('private')).toBe(false);
      for (const at of sealed.keys()) {
        expect(open(Buffer.from(sealed.map((byte, index) => (index === at ? byte ^ 0x10 : byte))))).toBeTypeOf(
          'string',
        );
        expect(open(sealed.subarray(0, at))).toBeTypeOf('string');
      }
      expect([open(sealed), open(sealed)]).toEqual([original, 'replayed']);
    }
  });

  describe.each(['AES_CM_128_HMAC_SHA1_80', 'AEAD_AES_256_GCM'] as const)('%s', (suite) => {
    const [first, second] = [keying(suite, 1), keying(suite, 2)];
    const WRAP = range(65_533, 65_539);

    test('late packets pass once, within the window, across a wrap', () => {
      const link = new Link(first, { native });
      const sealed = range(65_400, 66_496).map((sequence) => link.seal(audioBytes(sequence)));
      const outcomes = [0, 1095, 72, 72, 71, 150].map((n) => link.open(sealed[n] as Buffer));
      expect(outcomes.map((outcome) => typeof outcome !== 'string')).toEqual([true, true, true, false, false, true]);
      expect(link.receiver.refused).toMatchObject({ replayed: 2, unauthentic: 0 });
    });

    test('the rollover counter and the replay window outlast a hold and resume with the same key', () => {
      const link = new Link(first, { native });
      link.expectToCarry(WRAP);
      const sealed = link.seal(audioBytes(3, { ssrc: 1 }));
      link.open(sealed);
      link.sender.rekey(keying(suite, 1));
      link.receiver.rekey(keying(suite, 1, { lifetime: 2 ** 31 }));
      link.expectToCarry([4, 5]);
      expect(link.open(sealed)).toBe('replayed');
      const unwrapped = new Link(first, { native });
      expect(link.seal(audioBytes(6, { ssrc: 1 }))).not.toEqual(unwrapped.seal(audioBytes(6, { ssrc: 1 })));
    });

    test('A wraps twice, a hundred others play during holds, and A returns', () => {
      const link = new Link(first, { native });
      link.expectToCarry([60_000, 20_000, 50_000, 10_000], 0xa);
      const voice = link.sender;
      for (const ssrc of range(100, 200)) {
        link.sender = new SrtpSender(first, { native });
        link.expectToCarry([40_000], ssrc);
      }
      link.sender = voice;
      link.expectToCarry([10_001], 0xa);
    });

    test('a receiver finds a wrap that it missed, at the start or in an outage', () => {
      const link = new Link(first, { native });
      link.seal(audioBytes(65_535, { ssrc: 1 }));
      link.expectToCarry([0, 1]);
      link.seal(audioBytes(25_000, { ssrc: 1 }));
      link.expectToCarry([50_000, 50_001]);
    });

    test("when the plain leg's sequence falls back by 5,000, our index only rises", () => {
      const link = new Link(first, { native });
      const stream = new OutboundStream(8000, seededRandom(1));
      for (const [n, sequence] of [9000, 9001, 4001, 4002].entries()) {
        const packet = audio(sequence);
        stream.relay(packet, 0, 20 * n);
        expect(link.open(link.seal(packet.buffer))).toEqual(packet.buffer);
      }
    });

    test('audio, and three layers of video with RTX, share a context in packets of 1,500 bytes', () => {
      const link = new Link(first, { native });
      const extensions = [{ id: 1, data: Buffer.from('1') }];
      for (const sequence of WRAP) {
        for (const ssrc of range(1, 8)) {
          const bytes = audioBytes(sequence * ssrc, { ssrc, extensions, payload: Buffer.alloc(1480, ssrc) });
          expect(bytes.equals(link.open(link.seal(bytes)) as Buffer)).toBe(true);
        }
      }
    });

    test('without RTX, a lost packet is sent again as it was, up to 1,023 packets later', () => {
      const link = new Link(first, { native });
      const sealed = range(65_000, 66_025).map((sequence) => link.seal(audioBytes(sequence)));
      for (const n of [0, 1024]) link.open(sealed[n] as Buffer);
      const again = (sequence: number) =>
        apply(audioBytes(sequence), (...packet) => link.sender.protectRtpAgain(...packet));
      expect([again(65_000), again(65_001)]).toEqual(['replayed', sealed[1]]);
      expect(link.open(again(65_001) as Buffer)).toEqual(audioBytes(65_001));
    });

    test('a sender never uses an index twice', () => {
      const link = new Link(first, { native });
      link.expectToCarry([9000, 9002, 9001]);
      expect([9001, 4000].map((sequence) => link.seal(audioBytes(sequence, { ssrc: 1 })))).toEqual([
        'replayed',
        'replayed',
      ]);
      const outcomes = range(2, 66).map((ssrc) => link.seal(audioBytes(1, { ssrc })));
      expect(outcomes.filter((outcome) => typeof outcome === 'string')).toEqual(['tooManySources']);
    });

    test.each(['kept', 'reset'])("a new key after wraps, the peer's counter %s, with packets in flight", (counter) => {
      const link = new Link(first, { native });
      link.expectToCarry([60_000, 20_000, 50_000, 10]);
      const inFlight = [11, 12, 13].map((sequence) => link.seal(audioBytes(sequence, { ssrc: 1 })));
      const report = link.sealReport();
      if (counter === 'kept') link.sender.rekey(second);
      else link.sender = new SrtpSender(second, { native });
      link.receiver.rekey(second);
      expect(link.open(inFlight[0] as Buffer)).toEqual(audioBytes(11, { ssrc: 1 }));
      link.expectToCarry([14]);
      expect(link.open(inFlight[1] as Buffer)).toEqual(audioBytes(12, { ssrc: 1 }));
      expect([link.openReport(link.sealReport()), link.openReport(report)]).toEqual([REPORT, REPORT]);
      link.expectToCarry(range(15, 270));
      expect(link.open(inFlight[2] as Buffer), 'the old key is gone').toBeTypeOf('string');
    });

    test('a new key may bring a new suite', () => {
      const link = new Link(first, { native });
      link.expectToCarry(WRAP);
      for (const end of [link.sender, link.receiver]) end.rekey(keying('AES_256_CM_HMAC_SHA1_32', 3));
      link.expectToCarry([3, 4]);
    });

    test('keys are used up in turn and named by their MKI, with a warning before the last ends', () => {
      const events: string[] = [];
      const told = (end: string) => ({
        native,
        onKeyExpiring: () => events.push(`${end} expiring`),
        onKeyExpired: () => events.push(`${end} expired`),
      });
      const keys = keying(suite, 1, { mki: Buffer.of(0xa1), lifetime: 4 }, { mki: Buffer.of(0xa2), lifetime: 8 });
      const link = new Link(keys, told('sender'), told('receiver'));
      const mkis = range(65_533, 65_542).map((sequence) => {
        const sealed = link.seal(audioBytes(sequence, { ssrc: 1 }));
        expect(link.open(sealed)).toEqual(audioBytes(sequence, { ssrc: 1 }));
        return sealed.at(suite === 'AEAD_AES_256_GCM' ? -1 : -11);
      });
      expect([mkis, events]).toEqual([range(0, 9).map((n) => (n < 4 ? 0xa1 : 0xa2)), []]);
      link.expectToCarry([6]);
      expect(events.splice(0)).toEqual(['sender expiring', 'receiver expiring']);
      link.expectToCarry([7, 8]);
      expect(events).toEqual(['sender expired', 'receiver expired']);
      expect([link.seal(audioBytes(9)), link.sealReport()]).toEqual(['keyExpired', 'keyExpired']);

      const sealWith = (mki: number) =>
        new Link(keying(suite, 1, { mki: Buffer.of(mki) }), { native }).seal(audioBytes(9));
      expect([link.open(sealWith(0xa1)), link.open(sealWith(0xff))]).toEqual(['keyExpired', 'unknownKey']);
      for (const end of [link.sender, link.receiver]) end.rekey(second);
      link.expectToCarry([9]);
    });

    test('both ends carry on from saved state', () => {
      const link = new Link(first, { native });
      link.expectToCarry([60_000, 20_000, 50_000, 10]);
      const [sealed, report] = [link.seal(audioBytes(11, { ssrc: 1 })), link.sealReport()];
      link.open(sealed);
      link.openReport(report);
      const [sending, receiving] = structuredClone([link.sender.save(), link.receiver.save()]);
      const moved = new Link(first, { native, state: sending }, { native, state: receiving });
      expect([moved.open(sealed), moved.openReport(report)]).toEqual(['replayed', 'replayed']);
      moved.expectToCarry([12]);
      expect(moved.openReport(moved.sealReport())).toEqual(REPORT);
    });

    test('keys are copied, never shown, and gone after close()', () => {
      const material = Buffer.alloc(first.keys[0]?.material.length ?? 0, 0xc7);
      const link = new Link({ suite, keys: [{ material }] }, { native });
      material.fill(0);
      link.expectToCarry([1]);
      const things = [link.sender, link.receiver, link.sender.save(), link.receiver.save()];
      const shown = inspect(things, { depth: null, showHidden: true }) + JSON.stringify(things);
      expect(shown).not.toMatch(/Buffer|Uint8Array|c7 ?c7|x8fH/);
      const sealed = link.seal(audioBytes(2));
      for (const end of [link.sender, link.receiver, link.sender]) end.close();
      expect([link.seal(audioBytes(3)), link.open(sealed)]).toEqual(['unknownKey', 'unknownKey']);
      expect(() => link.sender.rekey(first)).toThrow(/after close/);
    });
  });
});

test('a bad keying is refused with its reason, and changes nothing', () => {
  const suite = 'AES_CM_128_HMAC_SHA1_32';
  const link = new Link(keying(suite, 1), {});
  const rekey = (keys: SrtpKeying) => () => link.sender.rekey(keys);
  expect(rekey({ suite: 'toString' as SrtpSuite, keys: [] })).toThrow(/must be one of AES_CM_128/);
  expect(rekey({ suite, keys: [] })).toThrow(/1 to 16 keys/);
  expect(rekey(keying(suite, 2, { material: Buffer.alloc(16) }))).toThrow(/needs 30 bytes of key and salt, not 16/);
  expect(rekey(keying(suite, 2, {}, {}))).toThrow(/different MKIs/);
  expect(rekey(keying(suite, 2, { mki: Buffer.alloc(129) }))).toThrow(/at most 128 bytes/);
  expect(rekey(keying(suite, 2, { lifetime: 0 }))).toThrow(/lifetime/);
  expect(() => link.sender.protectRtp(audioBytes(1, { ssrc: 1 }), 0, 172)).toThrow(/4 bytes of room/);
  link.expectToCarry([1]);
});

describe.each(paths)('a run on the $path', ({ native }) => {
  const through = (run: SrtpRun | undefined, way: 'protect' | 'unprotect', bytes: Buffer) =>
    run?.hasRoom() ? apply(bytes, (...packet) => run[way](...packet)) : 'no room';
  const numbered = (index: number) => audioBytes(index & 0xffff, { ssrc: 0xa0000001 });

  /** Both ends have had one packet, and go on from it. */
  function start(keys: SrtpKeying, first: number, options: SrtpOptions = {}) {
    const link = new Link(keys, { native, ...options }, { native });
    link.expectToCarry([first], 0xa0000001);
    return { link, sealing: link.sender.startRun(0xa0000001), opening: link.receiver.startRun(0xa0000001) };
  }

  test.each(SUITES.filter((suite) => !suite.startsWith('F8')))('gives the bytes of %s, across a rollover', (suite) => {
    const { link, sealing, opening } = start(keying(suite, 1), 65_200);
    const reference = start(keying(suite, 1), 65_200).link;
    let sealed = Buffer.alloc(0);
    for (const index of range(65_201, 65_900)) {
      sealed = through(sealing, 'protect', numbered(index)) as Buffer;
      expect(sealed.equals(reference.seal(numbered(index)))).toBe(true);
      expect(numbered(index).equals(through(opening, 'unprotect', sealed) as Buffer)).toBe(true);
    }
    expect(link.sender.highestIndex(0xa0000001)).toBe(65_899);
    expect([link.open(sealed), link.seal(numbered(65_899))]).toEqual(['replayed', 'replayed']);
    expect([sealing?.hasRoom(), opening?.hasRoom()]).toEqual([false, false]);
    link.expectToCarry([65_900 & 0xffff], 0xa0000001);
  });

  test('takes only the next packet, and only if it is authentic', () => {
    const { sealing, opening } = start(keying('AES_CM_128_HMAC_SHA1_80', 1), 7);
    const others = [numbered(7), numbered(9), audioBytes(8, { ssrc: 2 }), audioBytes(8, { csrcs: [1] })];
    for (const other of others) expect(through(sealing, 'protect', other)).toBe('malformed');
    const sealed = through(sealing, 'protect', numbered(8)) as Buffer;
    const forged = Buffer.from(sealed).fill(0, 20, 24);
    const results = [forged, sealed.subarray(0, 20), sealed, sealed].map((each) => through(opening, 'unprotect', each));
    expect(results).toEqual(['malformed', 'malformed', numbered(8), 'malformed']);
  });

  test('stops short of what the guard refuses, and of the warning that a key is running out', () => {
    const lastOf = (run: SrtpRun | undefined) =>
      range(1, 2000).find((n) => !Buffer.isBuffer(through(run, 'protect', numbered(n))));
    const guard = { allowsRtp: (_: number, index: number) => index <= 600, allowsRtcp: () => true };
    expect(lastOf(start(keying('AEAD_AES_128_GCM', 1), 0, { guard }).sealing)).toBe(513);

    let warnings = 0;
    const { link, sealing } = start(keying('AEAD_AES_128_GCM', 1, { lifetime: 400 }), 0, {
      onKeyExpiring: () => warnings++,
    });
    expect([lastOf(sealing), warnings]).toEqual([299, 0]);
    link.seal(numbered(299));
    expect(warnings).toBe(1);
  });

  test('ends with its key, and is not had with an MKI or in F8', () => {
    const { link, sealing, opening } = start(keying('AES_CM_128_HMAC_SHA1_80', 1), 0);
    link.sender.rekey(keying('AES_CM_128_HMAC_SHA1_80', 2));
    link.receiver.close();
    expect([sealing?.hasRoom(), opening?.hasRoom()]).toEqual([false, false]);
    for (const keys of [keying('AES_CM_128_HMAC_SHA1_80', 1, { mki: Buffer.of(1) }), keying('F8_128_HMAC_SHA1_80', 1)])
      expect(start(keys, 0)).toMatchObject({ sealing: undefined, opening: undefined });
  });
});
