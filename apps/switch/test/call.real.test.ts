import { join } from 'node:path';
import { accept, type CallHandler, defer, SessionManager } from '@tipring/session-core';
import { expect, onTestFinished, test } from 'vitest';
import { Run, scratchFolder, startSwitch, tonesInFile } from './command.ts';

/** Calls a handler in this process, which asks for no password. */
async function callTo(handler: CallHandler, ...args: string[]): Promise<Run> {
  const manager = await SessionManager.start({ sip: { listen: ['udp:127.0.0.1:0'] }, media: { workers: 0 }, handler });
  onTestFinished(() => manager.stop());
  return new Run(['call', `someone@127.0.0.1:${manager.addresses[0].port}`, ...args], scratchFolder());
}

test('it saves the echo of a tone, plays that file back, and reports the quality', async () => {
  const { call, folder } = await startSwitch('', ['tcp', 'ws']);
  const first = call('echo;transport=tcp', '--tone', '700', '--duration', '1', '--record', 'first.wav');
  expect(await first.exited).toBe(0);
  expect(first.output).toMatch(/MOS \d\.\d\d.*\nReceived: \d+ packets, loss/);
  const second = call(
    'echo;transport=ws',
    '--play',
    'first.wav',
    '--record',
    'second.wav',
    '--codecs',
    'pcma',
    '--json',
  );
  expect(await second.exited).toBe(0);
  expect(JSON.parse(second.output)).toMatchObject({ exitCode: 0, reason: 'hangup', by: 'local', codec: 'PCMA' });
  expect(tonesInFile(join(folder, 'second.wav'))).toEqual([700]);
});

test('it sends digits, and shows those that it hears', async () => {
  const run = await callTo(
    {
      onIncomingCall: () => accept(),
      async onCallEstablished(call) {
        const { digits } = await call.collectDigits();
        await call.sendDtmf([...digits].reverse().join(''));
        await call.play({ tone: 440, durationMs: 300 });
        await call.hangup();
      },
    },
    ...['--digits', '1,*3#', '--json'],
  );
  expect(await run.exited).toBe(0);
  expect(JSON.parse(run.output)).toMatchObject({ digits: '3*1', by: 'remote' });
});

test('a wrong password is 3, an unknown number 4, and a closed port 6', async () => {
  const { call, run } = await startSwitch('', ['tcp']);
  const wrong = call('echo;transport=tcp', '--password', 'hunter2');
  expect([await wrong.exited, await call('nobody;transport=tcp').exited]).toEqual([3, 4]);
  run.signal('SIGTERM');
  await run.exited;
  expect(wrong.output + run.output).not.toContain('hunter2');
  expect(await call('echo;transport=tcp').exited).toBe(6);
});

test('no answer is 5, no audio 7, and Ctrl-C cancels the ringing with 130', async () => {
  for (const ring of [true, false])
    expect(await (await callTo({ onIncomingCall: () => defer({ ring }) }, '--timeout', '1')).exited).toBe(5);
  expect(
    await (await callTo({ onIncomingCall: () => accept(), onCallEstablished: (call) => call.hangup() })).exited,
  ).toBe(7);
  let onEnd: (reason: string) => void = () => {};
  const ended = new Promise((resolve) => {
    onEnd = resolve;
  });
  const ringing = await callTo({ onIncomingCall: () => defer(), onCallEnded: (_, { reason }) => onEnd(reason) });
  await ringing.prints(/Ringing/);
  ringing.signal('SIGINT');
  expect([await ringing.exited, await ended]).toEqual([130, 'cancelled']);
});

test('keep-alives alone are no audio, and get no score', async () => {
  const run = await callTo({ onIncomingCall: () => accept() }, '--duration', '1');
  expect(await run.exited).toBe(7);
  expect(run.output).toMatch(/no audio had arrived\nQuality: +not measured/);
});

test.each([
  [['1002'], 'is not a SIP URI'],
  [['sip:a:hunter2@127.0.0.1'], 'must hold no password'],
  [['sip:a@127.0.0.1', '--pasword=hunter2'], "unknown option '--pasword'"],
  [['sip:a@127.0.0.1', '--play', 'absent.wav'], '--play: cannot read absent.wav'],
  [['sip:a@127.0.0.1', '--record', 'absent/a.wav'], '--record: cannot write'],
  [['sip:a@127.0.0.1', '--record', '/dev/null'], 'exists already; give another name, or --overwrite'],
  [['sip:a@127.0.0.1', '--codecs', 'G729'], 'G729'],
])('%j is one line and exit code 2', async (args, message) => {
  const run = new Run(['call', ...args], scratchFolder());
  expect(await run.exited).toBe(2);
  expect(run.output.split('\n')).toEqual([expect.stringContaining(message), '']);
  expect(run.output).not.toContain('hunter2');
});
