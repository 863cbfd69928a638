import { expect, test } from 'vitest';
import { wavHeader } from '../../src/file/wav-header.ts';
import { noise, sines } from '../dsp/signals.ts';
import { simulate } from './world.ts';

const wav = (pcm: Int16Array) =>
  Buffer.concat([wavHeader({ sampleRate: 16_000, channels: 1, dataBytes: pcm.byteLength }), Buffer.from(pcm.buffer)]);
const peak = (pcm: Int16Array) => pcm.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);

/** Speech has this much of the high band, which is what makes a step size large. */
const LOUD = sines([440, 1700, 3100], 16_000, 1000, 3000);
/** A recorded prompt begins with the hiss of its room. */
const HISS = noise(8000, 50);
/** The end of what came before is still in G.722's filters for this many samples. */
const FILTER_DELAY = 64;

test.each(['a prompt', 'a tone', 'relayed speech'])('on G.722, a prompt cuts into %s with no crack', async (before) => {
  await using world = await simulate();
  const [phone, other] = [await world.caller({ codec: 'G722' }), await world.caller({ codec: 'G722' })];
  world.engine.bridge(phone.session, other.session);
  if (before === 'relayed speech') void other.say(LOUD.subarray(0, 8320));
  else phone.session.play(before === 'a tone' ? { tone: [440, 3100] } : wav(LOUD));
  await world.sleep(505);
  const count = phone.audio.length;
  await phone.session.play(wav(HISS));
  await world.sleep(5);
  const heard = phone.heard(phone.audio[count].atMs);
  expect(peak(heard.subarray(FILTER_DELAY))).toBeLessThan(1500);
  expect(peak(heard.subarray(-1600))).toBeGreaterThan(50);
});

test('on G.722, a tone cuts into a prompt at its own level', async () => {
  await using world = await simulate();
  const phone = await world.caller({ codec: 'G722' });
  phone.session.play(wav(LOUD));
  await world.sleep(505);
  await phone.session.play({ tone: 440, durationMs: 300, levelDb: -30 });
  expect(peak(phone.heard(510).subarray(FILTER_DELAY))).toBeLessThan(2500);
});
