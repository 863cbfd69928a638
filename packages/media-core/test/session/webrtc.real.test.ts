import { realRuntime } from '@tipring/runtime';
import { expect, onTestFinished, test } from 'vitest';
import { pathsWith } from '../../../rtp-core/test/paths.ts';
import { MediaEngine } from '../../src/index.ts';
import { WebPeer } from './web-peer.ts';

const address = '127.0.0.1';
const hasAddon = pathsWith('openDtls').some(({ native }) => native);
const patience = { timeout: 15_000 };

test.skipIf(!hasAddon).each(['before', 'during', 'after'])('a leg moves %s its handshake', async (moment) => {
  const first = 30_000 + 100 * Math.floor(Math.random() * 20);
  const engine = await MediaEngine.start({ portRange: [first, first + 99], workers: 2 });
  onTestFinished(() => engine.stop());
  const sessions = [await engine.createSession({ address }), await engine.createSession({ address })];
  await using a = new WebPeer(realRuntime, address);
  await using b = new WebPeer(realRuntime, address);
  const peers = [a, b];
  const ports = [await a.open(), await b.open()];
  for (const [i, peer] of peers.entries()) peer.read(sessions[i].createAnswer(peer.sdp('actpass')));
  const settle = () => Promise.all(sessions.map((session) => session.stats()));
  const bridge = () => {
    expect(sessions[0].link.home).not.toBe(sessions[1].link.home);
    engine.bridge(...sessions);
    expect(sessions[0].link.home).toBe(sessions[1].link.home);
  };

  if (moment === 'before') bridge();
  await settle();
  let isLosing = moment === 'during';
  for (const [i, peer] of peers.entries()) {
    // Each peer takes the hello, and nothing after it, so that both sides have state to lose.
    let count = 0;
    peer.loses = () => isLosing && count++ > 0;
    peer.connect(ports[i], 'server');
  }
  const flights = () => Math.min(...ports.map(({ kinds }) => kinds.filter((kind) => kind === 'dtls').length));
  await expect.poll(flights, patience).toBeGreaterThan(1);
  if (moment === 'after')
    await expect.poll(() => sessions.every((each) => each.mediaInfo()?.srtpSuite), patience).toBe(true);
  if (moment !== 'before') bridge();
  const seen = flights();
  if (isLosing) await expect.poll(flights, patience).toBeGreaterThan(seen);
  isLosing = false;

  const words = [Buffer.alloc(160, 1), Buffer.alloc(160, 2)];
  const talk = () => {
    for (const [i, peer] of peers.entries()) peer.say(ports[i], words[i]);
    return ports.map(({ payloads }) => payloads.at(-1));
  };
  await expect.poll(talk, { ...patience, interval: 20 }).toEqual(words.toReversed());
});
