/** Each brings `call-center.db` from the version that is its index to the next. One that has been released never changes. */
export const MIGRATIONS = [
  `CREATE TABLE accounts (name TEXT PRIMARY KEY, password_hash TEXT, phone_password TEXT NOT NULL) STRICT;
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
  CREATE INDEX messages_by_call ON messages (call_id);`,

  // A handling is stored from the answer on, and has no ending until the call is over.
  `ALTER TABLE handlings ADD COLUMN id TEXT NOT NULL DEFAULT '';
  ALTER TABLE handlings ADD COLUMN kind TEXT NOT NULL DEFAULT 'caller';
  ALTER TABLE handlings ADD COLUMN answered_at INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE handlings ADD COLUMN ending TEXT;
  ALTER TABLE handlings ADD COLUMN note_version INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE handlings ADD COLUMN is_end_known INTEGER NOT NULL DEFAULT 1;
  ALTER TABLE messages ADD COLUMN ended_at INTEGER;
  UPDATE handlings SET id = 'row-' || rowid, answered_at = at - wrap_up_ms - talk_ms, ending = 'hangup';
  UPDATE handlings SET kind = 'callback' WHERE EXISTS (
    SELECT 1 FROM messages
    WHERE call_id = handlings.call_id AND kind = 'callback' AND at < handlings.at - handlings.wrap_up_ms
  );
  -- Only an attempt that reached the caller was followed by a wrap-up, or was the last of a callback that succeeded.
  UPDATE handlings SET ending = 'unanswered' WHERE kind = 'callback' AND wrap_up_ms = 0 AND (
    EXISTS (SELECT 1 FROM handlings AS later WHERE later.call_id = handlings.call_id AND later.rowid > handlings.rowid)
    OR NOT EXISTS (SELECT 1 FROM messages WHERE call_id = handlings.call_id AND outcome = 'reached')
  );
  CREATE UNIQUE INDEX handlings_by_id ON handlings (id);
  CREATE TABLE note_edits (
    handling_id TEXT NOT NULL REFERENCES handlings (id) ON DELETE CASCADE,
    editor TEXT NOT NULL, sequence INTEGER NOT NULL, typed TEXT NOT NULL, PRIMARY KEY (handling_id, editor)
  ) STRICT;
  CREATE TABLE agent_states (name TEXT PRIMARY KEY, state TEXT NOT NULL, pause_reason TEXT) STRICT;`,
];
