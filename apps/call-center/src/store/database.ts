import { closeSync, mkdirSync, openSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { causeOf, EXIT, Failure, type Logger } from '@tipring/service';
import type Sqlite from 'better-sqlite3';
import { MIGRATIONS } from './migrations.ts';

export type Database = Sqlite.Database;

/** Version 12 aborts the process on Node 24.19 and later, when a statement is collected; 13 needs Node 22. */
const DRIVER = Number.parseInt(process.versions.node, 10) >= 22 ? 'better-sqlite3-13' : 'better-sqlite3';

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
    if (error instanceof Failure) throw error;
    throw Object.assign(new Failure(`Cannot use ${file}: ${causeOf(error)}`, EXIT.failed), { cause: error });
  }
}

/** The accounts, and what the queues have done. With a `logger`, it opens on a full disk too. */
export function openDatabase(dataDir: string, logger?: Logger): Database {
  const file = join(dataDir, 'call-center.db');
  try {
    return openForWriting(file, applyMigrations);
  } catch (error) {
    const { code = '' } = ((error as Error).cause ?? {}) as { code?: string };
    if (!logger || !/^SQLITE_(?:FULL|IOERR)/.test(code)) throw error;
    // SQLite needs a file of 32 KB to share a database between processes, and none if one process has it alone.
    const db = openForWriting(file, (alone) => applyMigrations(alone.exec('PRAGMA locking_mode = EXCLUSIVE')));
    logger.error(
      { err: error },
      'The disk has no room for call-center.db. Calls are taken; commands that change accounts need a restart first',
    );
    return db;
  }
}

function applyMigrations(db: Database): void {
  const version = (): number => Number(db.pragma('user_version', { simple: true }));
  if (version() > MIGRATIONS.length) throw new Error('a newer Tipring wrote it; upgrade');
  // So that a write does not make the calls wait for the disk.
  db.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL');
  if (version() === MIGRATIONS.length) return;
  const migrate = (): void => {
    for (const migration of MIGRATIONS.slice(version())) db.exec(migration);
    db.pragma(`user_version = ${MIGRATIONS.length}`);
  };
  db.transaction(migrate).immediate();
}

/** Resolves when what has been written would outlast a power cut. The waiting is done on another thread. */
export async function flushToDisk(db: Database): Promise<void> {
  // SQLite holds no lock on the log, which closing it here would release.
  const log = await open(`${db.name}-wal`, 'r+');
  await log.datasync().finally(() => log.close());
}

/** SQL's NULL stands for a property that is absent. */
export function withoutNulls<Row extends object>(row: Row): Row {
  return Object.fromEntries(Object.entries(row).filter(([, cell]) => cell !== null)) as Row;
}
