import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tonesIn } from '@tipring/testing';
import { describe, expect, test } from 'vitest';
import { CallRecords } from '../../src/index.ts';
import { ANA, BEN, BOSS, CALLER, floor, MUSIC, queue, whoIs } from './floor.ts';

const TWO_QUEUES = {
  queues: [queue('support'), queue('billing', { number: '601', skills: ['billing'], music: { tone: 600 } })],
  agents: [{ name: 'ana' }, { name: 'ben', skills: ['billing'] }],
};

describe('a supervisor', () => {
  test("listens, whispers in the agent's audio and not the caller's, and barges", async () => {
    await using f = await floor();
    const { caller, ana } = await f.conversation();
    const desk = await f.desk('boss');
    const [boss] = await Promise.all([desk.answer(), f.center.supervise('boss', 'ana', 'listen')]);
    boss.say(BOSS);
    const heard = () => Promise.all([caller.hears(), ana.hears(), boss.hears()]);
    expect(await heard()).toEqual([[ANA], [CALLER], [CALLER, ANA]]);
    await f.center.supervise('boss', 'ana', 'whisper');
    expect(await heard()).toEqual([[ANA], [CALLER, BOSS], [CALLER, ANA]]);
    expect(f.center.agent('ana')?.call?.supervisors).toEqual([{ name: 'boss', mode: 'whisper' }]);
    await f.center.supervise('boss', 'ana', 'barge');
    expect(await heard()).toEqual([
      [ANA, BOSS],
      [CALLER, BOSS],
      [CALLER, ANA],
    ]);
    await f.center.supervise('boss', 'ana', 'whisper');
    expect(await caller.hears()).toEqual([ANA]);
    await caller.hangup();
    await boss.ended;
  });

  test('who declines, or has no phone, leaves the call as it was', async () => {
    await using f = await floor();
    const { caller } = await f.conversation();
    await expect(f.center.supervise('boss', 'ana', 'barge')).rejects.toThrow('no registered phone');
    void (await f.desk('boss')).nextCall().then((call) => call.reject());
    await expect(f.center.supervise('boss', 'ana', 'barge')).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    expect(await caller.hears()).toEqual([ANA]);
  });
});

test('a recording has the caller and each agent, and neither music nor a whisper', async () => {
  await using f = await floor({ queues: [queue('support', { record: true })] });
  const { caller } = await f.conversation();
  const [desk, ben] = [await f.desk('boss'), await f.desk('ben')];
  const [boss] = await Promise.all([desk.answer(), f.center.supervise('boss', 'ana', 'whisper')]);
  boss.say(BOSS);
  await f.world.sleep(1000);
  await f.center.hold('ana');
  await f.world.sleep(2000);
  await f.center.transfer('ana', 'ben');
  (await ben.answer()).say(BEN);
  await f.world.sleep(1000);
  await caller.hangup();
  await f.world.sleep(100);

  const [file = '', ...others] = readdirSync(f.folder);
  const samples = new Int16Array(new Uint8Array(readFileSync(join(f.folder, file)).subarray(100)).buffer);
  expect(others).toEqual([]);
  expect(samples.length / 8000).toBeCloseTo(2, 0);
  expect(tonesIn(samples.subarray(0, 8000), 8000)).toEqual([CALLER, ANA]);
  expect(tonesIn(samples.subarray(-8000), 8000)).toEqual([CALLER, BEN]);
});

test('a queue call is one record, with every leg and the recording', async () => {
  await using f = await floor({ queues: [queue('support', { record: true })] });
  const records = new CallRecords(f.world.manager, {});
  const { caller } = await f.conversation();
  const ben = await f.desk('ben');
  await f.center.transfer('ana', 'ben');
  await ben.answer();
  await caller.hangup();
  await f.world.sleep(40_000);
  const { records: all } = await records.list({});
  const record = await records.get(f.waits[0]?.caller.id ?? '');
  await records.close();
  expect([all.length, record?.legs.length, record?.recordings.length]).toEqual([1, 3, 1]);
  expect(record).toMatchObject({ outcome: 'answered', end: { by: 'caller' } });
});

describe('through the API', () => {
  test('hold gives the caller music, and the agent silence', async () => {
    await using f = await floor();
    const { caller, ana } = await f.conversation();
    await f.center.hold('ana');
    expect([await caller.hears(), await ana.hears()]).toEqual([[MUSIC], []]);
    await f.center.resume('ana');
    expect([await caller.hears(), await ana.hears()]).toEqual([[ANA], [CALLER]]);
  });

  test('a blind transfer to a queue goes ahead of those who wait there', async () => {
    await using f = await floor(TWO_QUEUES);
    const { caller, ana } = await f.conversation();
    await f.caller('earlier', 'billing');
    await expect(f.center.transfer('ana', 'ben')).rejects.toThrow('ben is not available');
    await expect(f.center.transfer('ana', 'nobody')).rejects.toThrow('no agent or queue');
    await f.center.transfer('ana', 'billing');
    await ana.ended;
    expect(await caller.hears()).toEqual([600]);
    (await (await f.desk('ben')).answer()).say(BEN);
    expect(await caller.hears()).toEqual([BEN]);
  });

  test('a blind transfer to an agent who refuses goes back to the queue', async () => {
    await using f = await floor();
    const { phone } = await f.conversation();
    const ben = await f.desk('ben');
    await f.center.transfer('ana', 'ben');
    await (await ben.nextCall()).reject();
    expect(whoIs(await phone.answer())).toBe('carl');
  });

  test.each(['ben', 'billing'])(
    'a consultation with %s is private, then three-way, then a transfer',
    async (target) => {
      await using f = await floor(TWO_QUEUES);
      const { caller, ana } = await f.conversation();
      const desk = await f.desk('ben');
      await f.center.consult('ana', target);
      expect(await ana.hears()).toEqual([440, 480]);
      const ben = (await desk.answer()).say(BEN);
      const heard = () => Promise.all([caller.hears(), ana.hears(), ben.hears()]);
      expect(await heard()).toEqual([[MUSIC], [BEN], [ANA]]);
      expect(f.center.agent('ana')?.call).toMatchObject({ isHeld: true, consultation: { target, agent: 'ben' } });
      await f.center.resume('ana');
      expect(await heard()).toEqual([
        [ANA, BEN],
        [CALLER, BEN],
        [CALLER, ANA],
      ]);
      await f.center.completeTransfer('ana');
      await ana.ended;
      expect([await caller.hears(), await ben.hears()]).toEqual([[BEN], [CALLER]]);
      await ben.hangup();
      await caller.ended;
    },
  );

  test('a consultation that is refused or cancelled leaves the caller with the agent', async () => {
    await using f = await floor({ missedRestMs: 100 });
    const { caller, ana } = await f.conversation();
    const desk = await f.desk('ben');
    await f.center.consult('ana', 'ben');
    await (await desk.nextCall()).reject();
    expect([await caller.hears(), await ana.hears()]).toEqual([[MUSIC], []]);
    await f.center.consult('ana', 'ben');
    const ben = await desk.answer();
    await f.center.cancelTransfer('ana');
    await ben.ended;
    expect([await caller.hears(), f.stateOf('ben')]).toEqual([[ANA], 'available']);
  });

  test('an agent who hangs up while the colleague rings has transferred the caller', async () => {
    await using f = await floor();
    const { caller, ana } = await f.conversation();
    const desk = await f.desk('ben');
    await f.center.consult('ana', 'ben');
    const ben = await desk.nextCall();
    await ana.hangup();
    expect(await caller.hears()).toEqual([MUSIC]);
    (await ben.answer()).say(BEN);
    expect(await caller.hears()).toEqual([BEN]);
  });
});

describe("from the agent's own phone", () => {
  test('hold gives the caller music', async () => {
    await using f = await floor();
    const { caller, ana } = await f.conversation();
    await ana.hold();
    expect([await caller.hears(), f.center.agent('ana')?.call?.isHeld]).toEqual([[MUSIC], true]);
    await ana.resume();
    expect([await caller.hears(), await ana.hears()]).toEqual([[ANA], [CALLER]]);
  });

  test.each(['ben', 'billing', '601'])('a blind transfer to %s keeps the caller in the call center', async (target) => {
    await using f = await floor(TWO_QUEUES);
    const { caller, ana } = await f.conversation();
    expect(await ana.transfer('ben')).toMatchObject({ transferred: false });
    const [desk, boss] = [await f.desk('ben'), await f.desk('boss')];
    await Promise.all([boss.answer(), f.center.supervise('boss', 'ana', 'barge')]);
    await ana.hold();
    expect(await ana.transfer(target)).toMatchObject({ transferred: true });
    (await desk.answer()).say(BEN);
    expect(await caller.hears()).toEqual([BEN]);
    expect(f.center.agent('ben')?.call?.caller).toEqual(f.waits[0]?.caller);
    expect(f.stateOf('ana')).toBe('available');
  });

  test.each(['ben', '601'])(
    'a second call to %s is a consultation, which the transfer key completes',
    async (target) => {
      await using f = await floor(TWO_QUEUES);
      const { caller, ana, phone } = await f.conversation();
      const desk = await f.desk('ben');
      await ana.hold();
      const line = phone.dial(target);
      const ben = (await desk.answer()).say(BEN);
      (await line.answered()).say(ANA);
      expect([await caller.hears(), await line.hears(), await ben.hears()]).toEqual([[MUSIC], [BEN], [ANA]]);
      expect(await ana.transfer(line)).toMatchObject({ transferred: true });
      expect([await caller.hears(), await ben.hears()]).toEqual([[BEN], [CALLER]]);
      expect([f.stateOf('ana'), f.center.agent('ben')?.call?.kind]).toEqual(['available', 'caller']);
    },
  );

  test.each(['blind', 'attended'])('the %s transfer to someone who is no agent takes the caller away', async (kind) => {
    await using f = await floor();
    const { caller, ana, phone } = await f.conversation();
    const [desk, boss] = [await f.desk('zoe'), await f.desk('boss')];
    await Promise.all([boss.answer(), f.center.supervise('boss', 'ana', 'listen')]);
    await ana.hold();
    const answering = desk.answer();
    const to = kind === 'blind' ? 'zoe' : await phone.dial('zoe').answered();
    expect(await ana.transfer(to)).toMatchObject({ transferred: true });
    const zoe = (await answering).say(BEN);
    expect([await caller.hears(), await zoe.hears(), f.stateOf('ana')]).toEqual([[BEN], [CALLER], 'available']);
  });

  test('a caller is queued again if the agent has hung up on a transfer that then fails', async () => {
    await using f = await floor();
    const { ana, phone } = await f.conversation();
    const desk = await f.desk('zoe');
    void ana.transfer('zoe');
    const zoe = await desk.nextCall();
    await ana.hangup();
    await f.world.sleep(500);
    await zoe.reject();
    expect(whoIs(await phone.answer())).toBe('carl');
  });

  test('a held caller has music again after a transfer that fails', async () => {
    await using f = await floor();
    const { caller, ana } = await f.conversation();
    void (await f.desk('zoe')).nextCall().then((call) => f.world.sleep(500).then(() => call.reject()));
    await ana.hold();
    expect(await ana.transfer('zoe')).toMatchObject({ transferred: false });
    expect(await caller.hears()).toEqual([MUSIC]);
  });
});

test('a caller cannot transfer the agent, and can hand their own place to someone else', async () => {
  await using f = await floor();
  const [desk, reception] = [await f.desk('ana'), await f.desk('reception')];
  const visitor = f.world.phone('visitor', { password: 'secret' }).dial('reception');
  const front = await reception.answer();
  const enquiry = await reception.dial('support').answered();
  const ana = (await desk.answer()).say(ANA);
  expect(await enquiry.transfer('reception')).toMatchObject({ status: 403 });
  expect(await front.transfer(enquiry)).toMatchObject({ transferred: true });
  visitor.say(CALLER);
  expect([await visitor.hears(), await ana.hears()]).toEqual([[ANA], [CALLER]]);
  await ana.hangup();
  await visitor.ended;
});
