import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './project.mjs';

const { exports: entries } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

const ENTRIES = Object.keys(entries)
  .filter((entry) => entry !== './package.json')
  .map((entry) => `tipring${entry.slice(1)}`);

const PROGRAM = `
import { accept, type CallHandler, SessionManager } from 'tipring';
${ENTRIES.map((entry) => `import '${entry}';`).join('\n')}

import * as tipring from 'tipring';
// @ts-expect-error: only its type is exported
tipring.Call;

const handler: CallHandler = {
  onIncomingCall: () => accept(),
  async onCallEstablished(call) {
    await call.play({ tone: 600, durationMs: 1500 });
    await call.hangup();
  },
};
const manager = await SessionManager.start({ sip: { listen: ['udp:127.0.0.1:0'] }, handler });
process.once('SIGTERM', () => manager.stop());
console.log(JSON.stringify({ msg: 'ready', port: manager.addresses[0]?.port, native: manager.usage.nativeMedia }));
`;

/** Prints the packages that importing every entry point but the WebSocket client loads, whether by import or by require. */
const LOADED = `
import { Session } from 'node:inspector';
const session = new Session();
const packages = new Set();
session.connect();
session.on('Debugger.scriptParsed', ({ params }) => packages.add(/.*node_modules.([^/]+)/.exec(params.url)?.[1]));
session.post('Debugger.enable');
for (const entry of ${JSON.stringify(ENTRIES.filter((entry) => !entry.endsWith('client')))}) await import(entry);
console.log([...packages].filter((name) => name && name !== 'tipring').join());
`;

const LISTENER = `
import { readFileSync } from 'node:fs';
import { tonesIn } from 'tipring/testing';
const wav = readFileSync('heard.wav');
console.log(tonesIn(new Int16Array(new Uint8Array(wav.subarray(wav.indexOf('data') + 8)).buffer), wav.readUInt32LE(24)).join());
`;

/** Makes a call with the installed command, and gives the frequencies that it heard. */
export async function tonesOfCall({ run }, ...args) {
  await run('node_modules/.bin/tipring', 'call', ...args, '--record', 'heard.wav', '--overwrite');
  return run('node', '--input-type=module', '--eval', LISTENER);
}

/** A program compiles against the installed types, loads no more than it uses, and takes a call in Opus. */
export async function checkLibrary(project) {
  const { cwd, native, run, serve } = project;
  const tsc = [
    join(root, 'node_modules/typescript/bin/tsc'),
    ...'--strict --module nodenext --target es2023'.split(' '),
    ...['--typeRoots', join(root, 'node_modules', '@types'), '--types', 'node'],
  ];
  writeFileSync(join(cwd, 'program.ts'), PROGRAM);
  await run('node', ...tsc, 'program.ts');
  assert.equal(await run('node', '--input-type=module', '--eval', LOADED), 'eventemitter3');

  await serve(['node', 'program.js'], async (ready) => {
    assert.equal(ready.native, native);
    assert.equal(await tonesOfCall(project, `sip:hello@127.0.0.1:${ready.port}`, '--codecs', 'opus'), '600');
  });
}
