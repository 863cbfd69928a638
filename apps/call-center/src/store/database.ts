import { closeSync, mkdirSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { causeOf, EXIT, Failure } from '@tipring/service';
import type Sqlite from 'better-sqlite3';

export type Database = Sqlite.Database;

/** Version 12 aborts the process on Node 24.19 and later, when a statement is collected; 13 needs Node 22. */
const DRIVER = Number.parseInt(process.versions.node, 10) >= 22 ? 'better-sqlite3-13' : 'better-sqlite3';
const VERSION = 1;
const TABLES = `
  CREATE TABLE accounts (name TEXT PRIMARY KEY, password_hash TEXT, phone_password TEXT NOT NULL) STRICT;
  CREATE TABLE sessions (token_hash TEXT PRIMARY KEY, name TEXT NOT NULL, expires_at INTEGER NOT NULL) STRICT;
  CREATE TABLE waits (
    call_id TEXT NOT NULL, at INTEGER NOT NULL, queue TEXT NOT NULL, outcome TEXT NOT NULL, wait_ms INTEGER NOT NULL
  ) STRICT;
  CREATE TABLE handlings (
    call_id TEXT NOT NULL, at INTEGER NOT NULL, queue TEXT NOT NULL, number TEXT NOT NULL, name TEXT NOT NULL,
    agent TEXT NOT NULL, talk_ms INTEGER NOT NULL, wrap_up_ms INTEGER NOT NULL, note TEXT NOT NULL
  ) STRICT;
  CREATE TABLE messages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    call_id TEXT NOT NULL, at INTEGER NOT NULL, queue TEXT NOT NULL, number TEXT NOT NULL, name TEXT NOT NULL,
    kind TEXT NOT NULL, outcome TEXT, file TEXT, duration_ms INTEGER, is_done INTEGER NOT NULL DEFAULT 0, done_by TEXT
  ) STRICT;
  CREATE INDEX waits_by_call ON waits (call_id);
  CREATE INDEX handlings_by_call ON handlings (call_id);
  CREATE INDEX handlings_by_agent ON handlings (agent);
  CREATE INDEX messages_by_call ON messages (call_id);
  PRAGMA user_version = ${VERSION};`;

/** The driver is an optional dependency, so it is loaded on first use. */
export function openSqlite(file: string, options: Sqlite.Options): Database {
  let Driver: typeof Sqlite;
  try {
    Driver = createRequire(import.meta.url)(DRIVER);
    // The compiled part loads with the first database.
    new Driver(':memory:').close();
  } catch {
    throw new Failure(
      'The call center needs better-sqlite3; install a C++ compiler, make and Python, and then Tipring again',
      EXIT.failed,
    );
  }
  return new Driver(file, options);
}

/** Makes the file if need be, for its owner's eyes alone, and has `prepare` bring it into shape. */
export function openForWriting(file: string, prepare: (db: Database) => void): Database {
  let db: Database | undefined;
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o750 });
    closeSync(openSync(file, 'a', 0o600));
    db = openSqlite(file, { timeout: 1000 });
    prepare(db);
    return db;
  } catch (error) {
    db?.close();
    throw error instanceof Failure ? error : new Failure(`Cannot use ${file}: ${causeOf(error)}`, EXIT.failed);
  }
}

/** The accounts, and what the queues have done. */
export function openDatabase(dataDir: string): Database {
  return openForWriting(join(dataDir, 'call-center.db'), (db) => {
    const version = Number(db.pragma('user_version', { simple: true }));
    if (version > VERSION) throw new Error('a newer Tipring wrote it; upgrade');
    // So that a write does not make the calls wait for the disk.
    db.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL');
    if (version === 0) db.transaction(() => db.exec(TABLES))();
  });
}
