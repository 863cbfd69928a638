import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { reject } from '@tipring/session-core';
import { tonesIn } from '@tipring/testing';
import { expect, test } from 'vitest';
import { folderWith, office } from './office.ts';

/** The tones on the left and on the right, over the last second of a stereo recording. */
function tonesOf(file: string): number[][] {
  const samples = new Int16Array(new Uint8Array(readFileSync(file).subarray(-32_000)).buffer);
  return [0, 1].map((side) =>
    tonesIn(
      samples.filter((_, index) => index % 2 === side),
      8000,
    ),
  );
}

test('a play route hangs up after its file, unless it loops', async () => {
  const play = { action: 'play', file: 'hours.wav' } as const;
  const routes = [
    { match: '1', ...play },
    { match: '2', ...play, loop: true },
  ];
  await using pbx = await office({ mediaDir: folderWith({ 'hours.wav': 700 }), routes });
  const alice = await pbx.desk('alice');
  const once = await alice.dial('1').answered();
  expect(await once.hears()).toEqual([700]);
  expect(await once.ended).toMatchObject({ reason: 'hangup', by: 'remote' });
  const looping = await alice.dial('2').answered();
  await pbx.world.sleep(7000);
  expect(await looping.hears()).toEqual([700]);
});

test('a file that is no audio ends its call, and the error names it', async () => {
  const mediaDir = folderWith();
  writeFileSync(join(mediaDir, 'notes.wav'), 'not audio at all');
  await using pbx = await office({ mediaDir, routes: [{ match: '1', action: 'play', file: 'notes.wav' }] });
  expect((await (await pbx.desk('alice')).dial('1').ended).reason).toBe('hangup');
  await pbx.world.sleep(100);
  expect(String(pbx.world.errors.splice(0))).toContain('notes.wav');
});

test('music plays to whoever is held, and to whoever is alone in a conference', async () => {
  const mediaDir = folderWith({ 'music.wav': 1200 });
  await using pbx = await office({
    mediaDir,
    musicOnHold: 'music.wav',
    routes: [{ match: '700', action: 'conference' }],
  });
  const [alice, bob] = [await pbx.desk('alice'), await pbx.desk('bob')];
  const [held, holding] = await Promise.all([alice.dial('bob').answered(), bob.answer()]);
  await holding.hold();
  expect(await held.hears()).toEqual([1200]);

  const first = await alice.dial('700').answered();
  expect(await first.hears()).toEqual([1200]);
  const second = (await bob.dial('700').answered()).say(440);
  expect([await first.hears(), await second.hears()]).toEqual([[440], []]);
  await second.hangup();
  expect(await first.hears()).toEqual([1200]);
});

test('a recorded call is saved in the folder whatever was dialled, and goes on in a new file after a transfer', async () => {
  const recordingDir = join(folderWith(), 'calls');
  await using pbx = await office({
    recordingDir,
    routes: [{ match: 'x*', action: 'user', to: 'bob', record: 'stereo' }],
  });
  const [alice, bob, carol] = [await pbx.desk('alice'), await pbx.desk('bob'), await pbx.desk('carol')];
  const [alices, bobs] = await Promise.all([alice.dial('x/../../y').answered(), bob.answer()]);
  alices.say(440);
  bobs.say(900);
  await pbx.world.sleep(3000);
  const [, carols] = await Promise.all([bobs.transfer('carol'), carol.answer()]);
  carols.say(1500);
  await pbx.world.sleep(3000);
  await Promise.all(pbx.world.manager.calls.map((call) => call.hangup()));

  const files = new Map(
    readdirSync(recordingDir).map((name) => [/^\d{8}T\d{6}Z_(\w+)_\w{24}\.wav$/.exec(name)?.[1], name]),
  );
  expect([...files.keys()].sort()).toEqual(['alice_carol', 'alice_xy']);
  expect(tonesOf(join(recordingDir, files.get('alice_xy') ?? ''))).toEqual([[440], [900]]);
  expect(tonesOf(join(recordingDir, files.get('alice_carol') ?? ''))).toEqual([[440], [1500]]);
});

/** Alice calls bob. One of them consults a number, where carol is, and then leaves the other with her. */
test.each([
  { recorded: 'bob', leaving: 'alice', consulted: 'carol', files: ['alice_bob', 'bob_carol'], last: 'bob_carol' },
  { recorded: 'bob', leaving: 'bob', consulted: 'carol', files: ['alice_bob'], last: 'alice_bob' },
  { recorded: 'carol', leaving: 'bob', consulted: 'carol', files: ['alice_carol', 'bob_carol'], last: 'alice_carol' },
  { recorded: 'bob', leaving: 'alice', consulted: '700', files: ['alice_bob', 'bob_700'], last: 'bob_700' },
])('with calls to $recorded recorded, it goes on once when $leaving transfers to $consulted', async (row) => {
  const recordingDir = folderWith();
  await using pbx = await office({
    recordingDir,
    routes: [
      { match: row.recorded, action: 'user', record: 'stereo' },
      { match: '700', action: 'conference' },
    ],
  });
  const [alice, bob, carol] = [await pbx.desk('alice'), await pbx.desk('bob'), await pbx.desk('carol')];
  const [alices, bobs] = await Promise.all([alice.dial('bob').answered(), bob.answer()]);
  const [phone, leaving, staying] = row.leaving === 'alice' ? [alice, alices, bobs] : [bob, bobs, alices];
  const [consultation, carols] = await Promise.all([
    phone.dial(row.consulted).answered(),
    row.consulted === '700' ? carol.dial('700').answered() : carol.answer(),
  ]);
  expect((await leaving.transfer(consultation)).status).toBe(200);
  staying.say(440);
  carols.say(1500);
  await pbx.world.sleep(3000);
  await Promise.all(pbx.world.manager.calls.map((call) => call.hangup()));

  const files = new Map(readdirSync(recordingDir).map((name) => [name.split('_').slice(1, 3).join('_'), name]));
  expect([...files.keys()].sort()).toEqual(row.files);
  expect(readdirSync(recordingDir)).toHaveLength(row.files.length);
  expect(tonesOf(join(recordingDir, files.get(row.last) ?? ''))).toEqual([[440], [1500]]);
});

test('an attended transfer that is refused does not leave the other call recorded', async () => {
  const recordingDir = folderWith();
  await using pbx = await office(
    { recordingDir, routes: [{ match: 'carol', action: 'user', record: 'stereo' }] },
    { handler: { onTransfer: () => reject(603) } },
  );
  const [alice, bob, carol] = [await pbx.desk('alice'), await pbx.desk('bob'), await pbx.desk('carol')];
  const [, bobs] = await Promise.all([alice.dial('bob').answered(), bob.answer()]);
  const [consultation] = await Promise.all([bob.dial('carol').answered(), carol.answer()]);
  expect((await bobs.transfer(consultation)).status).toBe(603);
  await pbx.world.sleep(3000);
  await Promise.all(pbx.world.manager.calls.map((call) => call.hangup()));
  const withAudio = readdirSync(recordingDir).filter((name) => statSync(join(recordingDir, name)).size > 3200);
  expect(withAudio).toEqual([expect.stringContaining('_bob_carol_')]);
});

test('a call that cannot be recorded goes on, and the log says so', async () => {
  const recordingDir = folderWith();
  await using pbx = await office({ recordingDir, routes: [{ match: 'echo', action: 'echo', record: true }] });
  rmSync(recordingDir, { recursive: true });
  writeFileSync(recordingDir, 'a file in the place of the folder');
  expect(await (await (await pbx.desk('alice')).dial('echo').answered()).say(440).hears()).toEqual([440]);
  expect(pbx.log).toEqual(['A call cannot be recorded']);
});

test('a folder for recordings that has gone is made again', async () => {
  const recordingDir = folderWith();
  await using pbx = await office({ recordingDir, routes: [{ match: 'echo', action: 'echo', record: true }] });
  rmSync(recordingDir, { recursive: true });
  await (await (await pbx.desk('alice')).dial('echo').answered()).say(440).hears();
  expect(readdirSync(recordingDir)).toHaveLength(1);
});
