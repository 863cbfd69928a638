import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Browser } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { DemoPhones } from '../../src/demo/phones.ts';
import { AGENT_1, Floor, type Seat, SUPERVISOR } from './floor.ts';

/** Calls go on for this long before the pictures, so that the plots have something to show. */
const TRAFFIC_MS = 150_000;
/** A little less than the scripted agents can serve. */
const CALLS_PER_S = 0.52;
const SCRIPTED = [2, 3, 4, 5];

const TEAM = `
  trunks = [{ name = "carrier", allow = ["127.0.0.1"] }]
  menu = [{ key = "1", queue = "support" }, { key = "2", queue = "sales" }]
  queues = [
    { name = "support", skills = ["general"], wrap_up_s = 2, service_level_s = 5 },
    { name = "sales", skills = ["general"], wrap_up_s = 2, service_level_s = 5 },
    { name = "billing", number = "101", skills = ["billing"], wrap_up_s = 30 },
  ]
  agents = [
    { name = "agent-1", display_name = "Agent 1", skills = ["billing"] },
    ${SCRIPTED.map((n) => `{ name = "agent-${n}", display_name = "Agent ${n}", skills = ["general"] }`)},
    { name = "supervisor", display_name = "Supervisor", role = "supervisor" },
  ]`;

/** With a palette, which makes the file a third of the size. */
async function save({ page }: Seat, path: string): Promise<void> {
  const input = await page.screenshot({ fullPage: true, animations: 'disabled' });
  const palette = 'split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=none';
  execFileSync('ffmpeg', ['-v', 'error', '-y', '-i', '-', '-vf', palette, path], { input });
}

/** Of real calls. */
export async function takePictures(browser: Browser, folder: string): Promise<void> {
  const note = 'Business plan, 12 lines. Prefers invoices by email.';
  await using floor = await Floor.open(browser, { name: 'Key account', note, team: TEAM });
  const demoPhones = await DemoPhones.start(floor.sip);
  onTestFinished(() => demoPhones.stop());
  for (const n of SCRIPTED)
    await demoPhones.registerAgent({ username: `agent-${n}`, password: floor.phonePasswordOf(`agent-${n}`) });
  let count = 0;
  const ring = () => {
    const number = `+1555010${String(++count).padStart(4, '0')}`;
    // Those that are still going on at the end are cut off.
    demoPhones.call({ number, key: count % 3 ? '1' : '2', isImpatient: count % 5 === 0 }, '100').catch(() => {});
  };
  // In waves, at the crest of which a queue forms.
  let [seconds, due] = [0, 0];
  const traffic = setInterval(() => {
    for (due += CALLS_PER_S * (1 + 0.8 * Math.sin(++seconds / 10)); due >= 1; due--) ring();
  }, 1000);
  onTestFinished(() => clearInterval(traffic));
  await setTimeout(TRAFFIC_MS);

  const [agent, supervisor, caller] = await Promise.all([floor.seat(AGENT_1), floor.seat(SUPERVISOR), floor.caller()]);
  const noteField = agent.page.getByLabel('Note on this call');
  await caller.dial('101');
  await agent.answer();
  await noteField.fill('Asked for a copy of the last invoice. Sent.');
  await agent.call.getByText('0:07').waitFor();
  await agent.press('Hang up');
  await agent.press('Finish');
  await caller.dial('101');
  await agent.answer();
  await noteField.fill('Charged twice for one line. Refund agreed, to arrive within three days.');
  await supervisor.rows('Agents').first().getByRole('button', { name: 'Whisper' }).click();
  await agent.sees('The caller cannot hear them');
  await agent.sees(/^Saved$/);
  await save(agent, join(folder, 'call-center-desk.png'));

  await supervisor.page.emulateMedia({ colorScheme: 'dark' });
  await supervisor.page.mouse.move(0, 0);
  for (const _ of SCRIPTED) ring();
  await supervisor.rows('Waiting callers').filter({ hasText: '0:03' }).first().waitFor();
  await save(supervisor, join(folder, 'call-center-wallboard.png'));
}
