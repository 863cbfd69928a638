import { join } from 'node:path';
import { CallCenter } from '@tipring/call-engine';
import { expect, test } from 'vitest';
import { unpack } from '../../../switch/test/stored/sample.ts';
import { openDatabase, openSqlite } from '../../src/store/database.ts';
import { Handlings } from '../../src/store/handlings.ts';

test("0.1's call-center.db keeps every row, and its callbacks and notes take their new form", () => {
  const folder = join(unpack(new URL('0.1', import.meta.url)), 'data');
  const old = openSqlite(join(folder, 'call-center.db'), {});
  // The sample has no callback. This one was handled, asked for, tried in vain, and then made.
  old.exec(`
    INSERT INTO messages (call_id, at, queue, number, name, kind, outcome) VALUES ('c', 20000, 'q', '1', '', 'callback', 'reached');
    INSERT INTO handlings VALUES ('c', 25000, 'q', '1', '', 'bob', 5000, 10000, 'Sent on'),
      ('c', 40000, 'q', '1', '', 'alice', 3000, 0, ''), ('c', 90000, 'q', '1', '', 'alice', 8000, 2000, 'Reached')`);
  const tables = ['accounts', 'sessions', 'waits', 'handlings', 'messages'];
  const before = tables.map((table) => old.prepare(`SELECT * FROM ${table}`).all());
  expect(old.pragma('user_version', { simple: true })).toBe(1);
  old.close();

  openDatabase(folder).close();
  const db = openDatabase(folder);
  expect(tables.map((table) => db.prepare(`SELECT * FROM ${table}`).all())).toMatchObject(before);
  const handlings = new Handlings(db, new CallCenter(), Date.now);
  expect(handlings.ofCall('c')).toMatchObject([
    { kind: 'caller', ending: 'hangup', answeredAt: 10_000, note: 'Sent on' },
    { kind: 'callback', ending: 'unanswered' },
    { kind: 'callback', ending: 'hangup', note: 'Reached' },
  ]);
  expect(handlings.listOpen()).toEqual([]);
  db.close();
});
