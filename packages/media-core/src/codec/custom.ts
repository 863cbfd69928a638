import { inspect } from 'node:util';
import { type Codec, type CustomCodec, type Decoder, type Encoder, MAX_PAYLOAD_BYTES } from './codec.ts';
import { ConcealingDecoder } from './concealment.ts';
import { type Demand, importUserModule } from './user-module.ts';

/** A second of audio. */
const MAX_FAILED_FRAMES = 50;

const within = (value: unknown, least: number, most: number) =>
  typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most;

/** Loads a user's codec and tries it on a frame, so that its faults show at start and not in a call. */
export async function loadCustomCodec(location: string | URL): Promise<Codec> {
  const { exported, demand } = await importUserModule(location, 'codec');
  for (const method of ['durationOf', 'createEncoder', 'createDecoder']) {
    demand(typeof exported[method] === 'function', `${method} must be a function`);
  }
  const custom = exported as unknown as CustomCodec;
  const { name, payloadType, clockRate, fmtp, channels = 1, sampleRates = [clockRate] } = custom;
  const { impairment = { ie: 0, bpl: 25.1 } } = custom;
  demand(typeof name === 'string' && /^[\w.+-]{1,64}$/.test(name), 'name must be an SDP encoding name, such as "L16"');
  demand(!/^(telephone-event|cn)$/i.test(name), `the name ${name} is reserved`);
  demand(within(clockRate, 1000, 192_000), 'clockRate must be a whole number from 1000 to 192000');
  demand(within(channels, 1, 8), 'channels must be a whole number from 1 to 8');
  demand(
    payloadType === undefined || (within(payloadType, 0, 34) && payloadType !== 13),
    'payloadType must be a static audio type from 0 to 34, other than 13; leave it out for a dynamic one',
  );
  demand(fmtp === undefined || (typeof fmtp === 'string' && /^[ -~]+$/.test(fmtp)), 'fmtp must be one line of ASCII');
  demand(
    Array.isArray(sampleRates) &&
      sampleRates.length > 0 &&
      sampleRates.every((rate) => within(rate, 8000, 48_000) && rate % 50 === 0),
    'sampleRates (by default, the clock rate) must be multiples of 50 from 8000 to 48000',
  );
  const isNumeric = Number.isFinite(impairment?.ie) && Number.isFinite(impairment.bpl);
  demand(isNumeric && impairment.ie >= 0 && impairment.bpl > 0, 'impairment must have an ie from 0 and a bpl above 0');

  const description = { name, payloadType, clockRate, channels, fmtp, impairment };
  const rates = sampleRates.toSorted((a, b) => a - b);
  for (const rate of rates) tryOneFrame(custom, rate, demand);
  return {
    ...description,
    sampleRates: rates,
    durationOf: (payload) => counted(() => custom.durationOf(payload), clockRate),
    createEncoder: (options) => guardEncoder(custom.createEncoder(options), name),
    createDecoder: (options) => guardDecoder(custom.createDecoder(options), options.sampleRate),
  };
}

function tryOneFrame(custom: CustomCodec, sampleRate: number, demand: Demand): void {
  const step = <T>(what: string, run: () => T): T => {
    try {
      return run();
    } catch (error) {
      demand(false, `${what} threw "${error instanceof Error ? error.message : error}" at ${sampleRate} Hz`);
      throw error;
    }
  };
  const pcm = new Int16Array(sampleRate / 50).map((_, i) => 8000 * Math.sin(i / 4));
  const packet = new Uint8Array(MAX_PAYLOAD_BYTES);
  const encoder = step('createEncoder', () => custom.createEncoder({ sampleRate }));
  const length = step('encode', () => encoder.encode(pcm, packet));
  demand(within(length, 0, MAX_PAYLOAD_BYTES), `encode must return the bytes written, ${MAX_PAYLOAD_BYTES} at most`);
  step("the encoder's close", () => encoder.close?.());
  const decoder = step('createDecoder', () => custom.createDecoder({ sampleRate }));
  if (length > 0) {
    const payload = packet.subarray(0, length);
    const ticks = step('durationOf', () => custom.durationOf(payload));
    const expected = custom.clockRate / 50;
    const isRight = Number.isInteger(ticks) && Math.abs(ticks - expected) < 1;
    demand(isRight, `durationOf gave ${inspect(ticks)} for 20 ms, which is ${expected} clock ticks`);
    const samples = step('decode', () => decoder.decode(payload, new Int16Array(sampleRate)));
    demand(
      samples === pcm.length,
      `decode must return the samples written; it gave ${inspect(samples)} for ${pcm.length}`,
    );
  }
  step("the decoder's close", () => decoder.close?.());
}

/** A user's code that throws, or returns nonsense, costs its own call a frame, and never takes the worker down. */
function counted(run: () => unknown, most: number): number {
  try {
    const count = run();
    return within(count, 0, most) ? (count as number) : 0;
  } catch {
    return 0;
  }
}

/** No figure shows that an encoder sends nothing, so one that keeps failing throws, which ends its session. */
function guardEncoder(encoder: ReturnType<CustomCodec['createEncoder']>, name: string): Encoder {
  let failedFrames = 0;
  const skipFrame = (fault: string): number => {
    if (++failedFrames < MAX_FAILED_FRAMES) return 0;
    throw new Error(`The encoder of ${name} has failed on ${failedFrames} frames in a row: ${fault}`);
  };
  return {
    encode(pcm, out) {
      let length: number;
      try {
        length = encoder.encode(pcm, out);
      } catch (error) {
        return skipFrame(error instanceof Error ? error.message : inspect(error));
      }
      if (!within(length, 0, Math.min(out.length, MAX_PAYLOAD_BYTES))) {
        return skipFrame(`it returned ${inspect(length, { depth: -1 })}`);
      }
      failedFrames = 0;
      return length;
    },
    setLossPercent: (percent) => void counted(() => encoder.setLossPercent?.(percent), 0),
    close: () => void counted(() => encoder.close?.(), 0),
  };
}

function guardDecoder(decoder: ReturnType<CustomCodec['createDecoder']>, sampleRate: number): Decoder {
  const guarded = {
    decode: (payload: Uint8Array, out: Int16Array) => counted(() => decoder.decode(payload, out), out.length),
    close: () => void counted(() => decoder.close?.(), 0),
  };
  if (!decoder.conceal) return new ConcealingDecoder(guarded, sampleRate);
  return {
    ...guarded,
    conceal: (out) => void counted(() => decoder.conceal?.(out.fill(0)), 0),
    recover:
      decoder.recover && ((next, out) => counted(() => (decoder.recover?.(next, out) === true ? 1 : 0), 1) === 1),
  };
}
