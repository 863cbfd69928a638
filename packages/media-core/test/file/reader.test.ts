import { createReadStream, existsSync, readdirSync, readlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { AudioFileRegistry } from '../../src/file/registry.ts';
import type { AudioSource } from '../../src/file/source.ts';
import { wavHeader } from '../../src/file/wav-header.ts';
import { measure, noise, sines } from '../dsp/signals.ts';
import { decode, drain, registry, trickle, workshop } from './files.ts';

const { folder } = workshop();
const samples = noise(40_000, 3000);
const wav = Buffer.concat([wavHeader({ sampleRate: 8000, channels: 1 }), Buffer.from(samples.buffer)]);
const open = (source: AudioSource, signal?: AbortSignal) => registry.open(source, { sampleRate: 8000, signal });

function save(name: string, content: Uint8Array | string): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

test('a file plays by its content from a path, a URL, a buffer or a stream, whatever its name', async () => {
  const path = save('grüße 1.mp3', wav);
  const url = pathToFileURL(path);
  for (const source of [path, url, url.href, wav, createReadStream(path), new Blob([wav]).stream()]) {
    expect((await decode(source)).join()).toBe(samples.join());
  }
});

test('a nine-hour file is read 100 ms at a time, and its end is a seek away', async () => {
  const path = save('long.wav', wav);
  truncateSync(path, 44 + 9 * 3600 * 16_000);
  const reader = await open(path);
  expect([reader.format, reader.durationMs, reader.seekable]).toEqual(['WAV', 9 * 3_600_000, true]);
  expect(await reader.read()).toEqual(samples.subarray(0, 800));
  await reader.seek(9 * 3_600_000 - 250);
  expect(await drain(reader)).toHaveLength(2000);
  await reader.close();
});

test('reading a buffer leaves turns of the event loop to others', async () => {
  let turns = 0;
  let next = setImmediate(function count() {
    turns++;
    next = setImmediate(count);
  });
  await decode(wav);
  clearImmediate(next);
  expect(turns).toBeGreaterThanOrEqual(10);
});

test('reads and seeks take effect in the order asked', async () => {
  const reader = await open(wav);
  const [first, , second] = await Promise.all([reader.read(), reader.seek(2000), reader.read()]);
  expect([first, second]).toEqual([samples.subarray(0, 800), samples.subarray(16_000, 16_800)]);
  await expect(reader.seek(-1)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await reader.close();
  expect(await reader.read()).toBeUndefined();
});

describe('a stream', () => {
  test('is read no further than needed, and destroyed on closing', async () => {
    let sent = 0;
    const endless = new Readable({ read: () => endless.push(sent++ === 0 ? wav : Buffer.alloc(16_000)) });
    const reader = await open(endless);
    for (let i = 0; i < 100; i++) await reader.read();
    expect(sent).toBeLessThan(20);
    await reader.close();
    expect(endless.destroyed).toBe(true);
  });

  test('seeks forwards only', async () => {
    const reader = await open(trickle(wav));
    await reader.seek(1234);
    await expect(reader.seek(0)).rejects.toMatchObject({ code: 'INVALID_STATE' });
    expect((await drain(reader)).join()).toBe(samples.subarray(8 * 1234).join());
    await reader.close();
  });

  test('that stalls can be closed, or given up before it opens', async () => {
    const stream = new PassThrough();
    stream.write(wav.subarray(0, 44 + 4800));
    const reader = await open(stream);
    for (let i = 0; i < 3; i++) await reader.read();
    expect((await Promise.all([reader.read(), reader.close()]))[0]).toBeUndefined();

    const controller = new AbortController();
    const opening = open(new PassThrough(), controller.signal);
    setImmediate(() => controller.abort(new Error('the caller hung up')));
    await expect(opening).rejects.toThrow(/the caller hung up/);
  });

  test('that fails passes its reason on', async () => {
    async function* failing() {
      yield wav;
      throw new Error('connection reset');
    }
    const failure = { code: 'FILE_UNREADABLE', message: 'Cannot play the stream: connection reset' };
    await expect(decode(failing())).rejects.toMatchObject(failure);
  });
});

test.each<[() => unknown, RegExp]>([
  [() => join(folder, 'absent.wav'), /absent.wav: there is no such file/],
  [() => folder, /it is a folder/],
  [() => '/dev/null', /a pipe or a device/],
  [() => save('empty.wav', ''), /it is empty/],
  [() => save('page.mp3', '<!DOCTYPE html><title>404</title>'), /it is HTML or XML/],
  [() => save('large.wav', 'version https://git-lfs.github.com/spec/v1\n'), /Git LFS pointer/],
  [() => Buffer.from('\0\0\0\x1cftypM4A '), /the buffer: it is MP4 or M4A; the formats are WAV, Ogg/],
  [() => wav.subarray(44), /no known format/],
  [() => Buffer.from('ID3\x03\0\0\0\0\0\0\x01\x02\x03\x04\x05'), /no MP3 frames/],
  [() => Buffer.from('OggS'.padEnd(99, '\0')), /Ogg file that is damaged/],
  [() => Buffer.from('fLaC'), /FLAC header is cut short/],
  [() => Readable.from(['RIFF']), /something other than bytes/],
  [() => 42, /not a path, a buffer or a stream/],
])('source %# is refused with the reason', async (source, message) => {
  const refusal = { code: 'FILE_UNREADABLE', message: expect.stringMatching(message) };
  await expect(open(source() as AudioSource)).rejects.toMatchObject(refusal);
});

test.runIf(existsSync('/proc/self/fd'))('no file stays open after closing or a refusal', async () => {
  const target = (fd: string) => (existsSync(fd) ? readlinkSync(fd) : '');
  const openHere = () => readdirSync('/proc/self/fd').filter((fd) => target(`/proc/self/fd/${fd}`).startsWith(folder));
  const reader = await open(save('good.wav', wav));
  await expect(open(save('bad.wav', wav.subarray(0, 20)))).rejects.toThrow();
  expect(openHere()).toHaveLength(1);
  await reader.close();
  expect(openHere()).toHaveLength(0);
});

describe("a user's decoder", () => {
  const source = `export default {
    name: 'tagged PCM',
    matches: (head) => Buffer.from(head).toString('latin1', 0, 4) === 'PCM!',
    async *decode(input) {
      await input.skip(4);
      for (let bytes = await input.read(64000); bytes.length > 0; bytes = await input.read(64000)) {
        if (bytes.length % 2) throw new Error('it ends in half a sample');
        yield { sampleRate: 16000, channels: [new Int16Array(Uint8Array.from(bytes).buffer)] };
      }
    },
  };`;
  const file = Buffer.concat([Buffer.from('PCM!'), Buffer.from(sines([440], 16_000, 3000).buffer)]);

  test('gets resampling, seeking and bounded chunks, and its errors are passed on', async () => {
    const custom = await AudioFileRegistry.load([save('decoder.mjs', source)]);
    const reader = await custom.open(file, { sampleRate: 8000 });
    expect(await reader.read()).toSatisfy((chunk) => chunk.length <= 800);
    await reader.seek(2500);
    const rest = await drain(reader);
    expect([reader.format, rest.length]).toEqual(['tagged PCM', 4000]);
    expect(measure(rest, 440, 8000).amplitude).toBeCloseTo(8000, -2);
    await reader.close();
    await expect(custom.open(file.subarray(0, 7), { sampleRate: 8000 })).rejects.toThrow(/buffer: it ends in half/);
  });

  test.each([
    ['matches: async () => false', 'decode() {}', /matches must return true or false, not a promise/],
    ['matches: () => true', 'decode: () => 7', /gave no blocks/],
    [
      'matches: () => true',
      'async *decode() { yield { sampleRate: 8000, channels: [new Int16Array(80)], startMs: "0" } }',
      /startMs/,
    ],
  ])('with { %s, %s } fails with the reason', async (matches, decode, reason) => {
    const module = `data:text/javascript,${encodeURIComponent(`export default { name: 'odd', ${matches}, ${decode} }`)}`;
    await expect((await AudioFileRegistry.load([module])).open(file, { sampleRate: 8000 })).rejects.toThrow(reason);
  });

  test('is checked when it loads', async () => {
    const path = save('incomplete.mjs', source.replace('matches', 'match'));
    await expect(AudioFileRegistry.load([path])).rejects.toThrow(
      /incomplete.mjs is not usable: matches must be a function/,
    );
  });
});
