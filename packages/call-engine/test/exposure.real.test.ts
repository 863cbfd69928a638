import { SessionManager } from '@tipring/session-core';
import { expect, onTestFinished, test } from 'vitest';
import { CallEngine } from '../src/index.ts';

test("on loopback, a password may be its user's name, for whoever is trying things out", async () => {
  const engine = new CallEngine({ users: [{ name: 'alice', password: 'alice' }] });
  const sip = { listen: ['udp:127.0.0.1:0'] };
  const manager = await SessionManager.start({ sip, media: { workers: 0 }, handler: engine, auth: engine.auth });
  onTestFinished(() => manager.stop());
  engine.reload({ users: [{ name: 'bob', password: 'bob' }] });
  expect(engine.users).toEqual(['bob']);
});
