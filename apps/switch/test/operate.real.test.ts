import { once } from 'node:events';
import { copyFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { autoAnswer, SessionManager } from '@tipring/session-core';
import { expect, onTestFinished, test } from 'vitest';
import { HTTP, PASSWORD, Run, type Switch, scratchFolder, startSwitch, TOKEN } from './command.ts';

const credentials = { username: '1001', password: PASSWORD };

/** A phone in this process, which starts sooner than `tipring call` does. */
async function phoneAt({ portOf }: Switch) {
  const manager = await SessionManager.start({
    sip: { listen: ['udp:127.0.0.1:0'] },
    media: { workers: 0 },
    handler: autoAnswer,
  });
  onTestFinished(() => manager.stop());
  const uri = (user: string): string => `sip:${user}@127.0.0.1:${portOf('udp')}`;
  const dial = (number: string, displayName?: string) =>
    manager.dial(uri(number), { from: { user: '1001', displayName }, credentials });
  return {
    dial,
    register: () => manager.register({ uri: uri('1001'), credentials }),
    statusOf: async (number: string) => (await (await dial(number)).ended).status,
  };
}

async function ask({ folder, httpUrl }: Switch, ...args: string[]): Promise<string> {
  const run = new Run([...args, '--config', 'pbx.toml', '--url', httpUrl], folder);
  const code = await run.exited;
  return code === 0 ? run.output : `exit ${code} ${run.output}`;
}

test('status, calls and trace show a switch, whose records and phones outlive a restart', async () => {
  const before = await startSwitch(HTTP);
  const phone = await phoneAt(before);
  const registration = await phone.register();
  await (await phone.dial('nobody', 'Eve\u009b2J\u202e')).ended;
  before.run.signal('SIGTERM');
  expect(await before.run.exited).toBe(0);

  const again = new Run(['-c', 'pbx.toml', '--listen', `udp:127.0.0.1:${before.portOf('udp')}`], before.folder);
  const pbx = { ...before, httpUrl: JSON.parse((await again.prints(/.*ready.*\n/))[0]).http };
  const talking = await phone.dial('1001');
  await talking.waitForAnswer();
  const [status, calls, json] = await Promise.all([ask(pbx, 'status'), ask(pbx, 'calls'), ask(pbx, 'calls', '--json')]);
  expect(status).toMatch(/ready, up .*Calls +1\n.*\n1001 .*udp:127/s);
  expect(calls).toMatch(/^IN PROGRESS.*\n.* 1001 +1001 .*connected\n\nENDED.*\n.* 1001 \(Eve.* nobody .*rejected.*\n$/);

  const { id } = JSON.parse(json).records[0];
  const [trace, unknown] = await Promise.all([ask(pbx, 'trace', id, '--messages'), ask(pbx, 'trace', 'none')]);
  expect(trace).toMatch(/─ INVITE ─+>.*<─+ 404 Not Found ─.*From: "Eve/s);
  expect(calls + json + trace).not.toMatch(/[\u009b\u202e]/);
  expect(unknown).toMatch(/^exit 1 tipring: .*\n$/);
  const stranger = new Run(['status', '--url', pbx.httpUrl], pbx.folder, { TIPRING_TOKEN: 'wrong' });
  expect(await stranger.exited).toBe(3);
  await Promise.all([talking.hangup(), registration.stop()]);
});

test('recordings are found after the data has been moved', async () => {
  const config = `${HTTP}[[routes]]\nmatch = "taped"\naction = "echo"\nrecord = true`;
  const before = await startSwitch(config);
  const call = await (await phoneAt(before)).dial('taped');
  await call.waitForAnswer();
  await call.play({ tone: 440, durationMs: 200 });
  await call.hangup();
  const [, id] = await before.run.prints(/Recording saved call=(\w+)/);
  before.run.signal('SIGTERM');
  await before.run.exited;

  const folder = scratchFolder();
  renameSync(join(before.folder, 'data'), join(folder, 'data'));
  const { httpUrl } = await startSwitch(config, ['udp'], folder);
  const get = (path: string) => fetch(`${httpUrl}/api/${path}`, { headers: { authorization: `Bearer ${TOKEN}` } });
  expect(await (await get(`records/${id}/recordings/0`)).text()).toMatch(/^RIFF/);
  expect(await (await get('records.csv')).text()).toMatch(/,\w+_1001_taped_\w+\.wav/);
});

test('SIGHUP takes new routes while a call goes on, names what needs a restart, and keeps out a bad file', async () => {
  const pbx = await startSwitch();
  const { run, folder } = pbx;
  expect(pbx.httpUrl).toBe('');
  const phone = await phoneAt(pbx);
  const talking = await phone.dial('echo');
  await talking.waitForAnswer();
  const file = join(folder, 'pbx.toml');
  const good = `limits.drain_s = 5\n${readFileSync(file, 'utf8').replace('action = "echo"', 'action = "reject"\nstatus = 410')}`;
  writeFileSync(file, good);
  run.signal('SIGHUP');
  await run.prints(/need a restart keys=limits.drain_s\n.*Configuration reloaded/);
  expect(await phone.statusOf('echo')).toBe(410);

  writeFileSync(file, good.replace('410', '486\nfrom = "1002"'));
  run.signal('SIGHUP');
  await run.prints(/old configuration stays in use.*routes\[1\]\.from/);
  writeFileSync(file, '');
  run.signal('SIGHUP');
  await run.prints(/old configuration stays in use.*no \[\[users/);
  expect(await phone.statusOf('echo')).toBe(410);
  await talking.hold();
  expect(talking.state).toBe('on-hold');
  await talking.hangup();
});

test('a handler outside any project comes before the routes, and a webhook defers to the API', async () => {
  const hook = createServer(async (request, response) => {
    const { call } = JSON.parse(await text(request));
    response.end('{"action":"defer"}', () => hook.emit('deferred', call.id));
  });
  onTestFinished(() => void hook.close());
  await once(hook.listen(0, '127.0.0.1'), 'listening');
  const folder = scratchFolder();
  copyFileSync(new URL('../../../examples/switch-handler.js', import.meta.url), join(folder, 'mine.mjs'));
  const route = `[[routes]]\nmatch = "*"\naction = "webhook"\nurl = "http://127.0.0.1:${(hook.address() as AddressInfo).port}"`;
  const pbx = await startSwitch(`handler = "mine.mjs"\n${HTTP}${route}`, ['udp'], folder);
  const phone = await phoneAt(pbx);
  expect((await (await phone.dial('*65')).ended).reason).toBe('hangup');

  const [[id], call] = await Promise.all([once(hook, 'deferred'), phone.dial('5')]);
  const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
  await fetch(`${pbx.httpUrl}/api/calls/${id}/reject`, { method: 'POST', headers, body: '{"status":486}' });
  expect((await call.ended).status).toBe(486);
});

test('a CommonJS handler takes calls, though it loses a promise and the database is broken', async () => {
  const folder = scratchFolder();
  const handler = `module.exports = ({ engine }) => ({
    onIncomingCall() {
      Promise.reject(new Error('lost'));
      return require('tipring').reject(480 + engine.users.length);
    },
  });`;
  writeFileSync(join(folder, 'mine.cjs'), handler);
  mkdirSync(join(folder, 'data'));
  writeFileSync(join(folder, 'data/tipring.db'), 'not a database'.repeat(100));
  const pbx = await startSwitch('handler = "mine.cjs"', ['udp'], folder);
  const phone = await phoneAt(pbx);
  expect([await phone.statusOf('echo'), await phone.statusOf('echo')]).toEqual([481, 481]);
  await Promise.all([/Call records cannot be stored/, /err=lost/].map((line) => pbx.run.prints(line)));
});

test("a handler's own zod stays out of the API's document and its errors", async () => {
  const folder = scratchFolder();
  const handler = `const { z } = require(${JSON.stringify(createRequire(import.meta.url).resolve('zod'))});
    z.config(z.locales.de());
    z.object({}).meta({ id: 'Private' });
    module.exports = { onIncomingCall() {} };`;
  writeFileSync(join(folder, 'mine.cjs'), handler);
  const { httpUrl } = await startSwitch(`handler = "mine.cjs"\n${HTTP}`, ['udp'], folder);
  const names = Object.keys((await (await fetch(`${httpUrl}/openapi.json`)).json()).components.schemas);
  expect([names.includes('Call'), names.includes('Private')]).toEqual([true, false]);
  const headers = { authorization: `Bearer ${TOKEN}` };
  const refusal = await fetch(`${httpUrl}/api/calls`, { method: 'POST', headers, body: '{"to":"1","timeoutMs":-1}' });
  expect((await refusal.json()).message).toMatch(/^timeoutMs: Too small/);
});

test('status tells of a database that cannot be opened, and a call that the API places is logged', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'data/tipring.db'), { recursive: true });
  const pbx = await startSwitch(HTTP, ['udp'], folder);
  expect(await ask(pbx, 'status')).toMatch(/Records .*tipring\.db cannot be opened.*in memory/);

  const registration = await (await phoneAt(pbx)).register();
  const headers = { authorization: `Bearer ${TOKEN}` };
  const dialled = await fetch(`${pbx.httpUrl}/api/calls`, { method: 'POST', headers, body: '{"to":"1001"}' });
  await fetch(`${pbx.httpUrl}${dialled.headers.get('location')}`, { method: 'DELETE', headers });
  await pbx.run.prints(/Call ended .* to=1001 /);
  await registration.stop();
});

test.each([
  ['cluster.redis = "redis://:a#b@127.0.0.1"', 'cluster.redis: write a URL'],
  ['cluster.redis = "redis://127.0.0.1"\nsip.listen = "tcp:127.0.0.1:0"', 'add a udp: address'],
])('check refuses %j, as the start would', async (toml, problem) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'node.toml'), toml);
  const run = new Run(['check', 'node.toml'], folder);
  expect([await run.exited, run.output]).toEqual([2, expect.stringContaining(problem)]);
});

test('check gives its verdict, and says what is wrong with a handler', async () => {
  const folder = scratchFolder();
  const verdicts = [
    ['export const onIncomingCall = () => {};', /"valid":true.*"warnings":\[".*nobody can call/],
    ['\nexport default {,};', /"valid":false.*cannot be loaded: line 2: /],
    ['export default { onIncomingcall() {} };', /has no onIncomingCall/],
  ] as const;
  const checks = verdicts.map(async ([code, verdict], index) => {
    writeFileSync(join(folder, `${index}.mjs`), code);
    writeFileSync(join(folder, `${index}.toml`), `handler = "${index}.mjs"`);
    const run = new Run(['check', `${index}.toml`, '--json'], folder);
    expect([await run.exited, run.output]).toEqual([index === 0 ? 0 : 2, expect.stringMatching(verdict)]);
  });
  await Promise.all(checks);
});
