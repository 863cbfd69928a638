import { computed, effect, signal } from '@preact/signals';
import { messageOf, RequestError, storedSignal } from '@tipring/ui';
import type { Handling, SavedNote } from '../../src/api/schema.ts';
import { client, live } from '../center.ts';

// What has been typed into a note is a draft until the server has it on its disk. Drafts belong to no component and are kept by
// the browser, so they outlast a change of page, a reload, the end of a session and an outage.

interface Draft {
  readonly agent: string;
  /** The stored text that was edited into `note`. */
  readonly base: string;
  readonly note: string;
}

const SAVE_GAP_MS = 300;
const RETRY_MS = 2000;

const stored = storedSignal('tipring.drafts');
/** These three are by the id of a handling. */
const drafts = computed((): Record<string, Draft | undefined> => JSON.parse(stored.value ?? '{}'));
const failures = signal<Record<string, string | undefined>>({});
/** The server's answers, which come ahead of the lists that the notes are in. */
const answers = signal<Record<string, SavedNote | undefined>>({});

const agent = computed(() => live.value?.me.name);
const ownDrafts = computed(() =>
  Object.entries(drafts.value).flatMap(([id, draft]) => (draft && draft.agent === agent.value ? { id, ...draft } : [])),
);
const isSaving = signal(false);

const pathOf = (id: string): string => `/me/calls/${encodeURIComponent(id)}/note`;

function setDraft(id: string, draft: Draft | undefined): void {
  stored.value = JSON.stringify({ ...drafts.value, [id]: draft });
}

/** The latest text of a note, and whether the server has it. */
export function noteOn(handling: Handling): { text: string; isSaved: boolean; failure: string | undefined } {
  const { id } = handling;
  const [draft, answer] = [drafts.value[id], answers.value[id]];
  const { note } = draft ?? (answer && answer.noteVersion > handling.noteVersion ? answer : handling);
  return { text: note, isSaved: !draft, failure: draft && failures.value[id] };
}

export function editNote(handling: Handling, note: string): void {
  const base = drafts.value[handling.id]?.base ?? noteOn(handling).text;
  setDraft(handling.id, { agent: handling.agent, base, note });
}

async function save({ id, agent, base, note: sent }: Draft & { id: string }): Promise<void> {
  try {
    const answer = await client.json<SavedNote>(pathOf(id), { method: 'PUT', body: { base, note: sent } });
    const typed = drafts.value[id]?.note ?? sent;
    answers.value = { ...answers.value, [id]: answer };
    failures.value = { ...failures.value, [id]: undefined };
    // The answer may hold another tab's words as well, and typing may have gone on meanwhile.
    if (typed === sent) setDraft(id, undefined);
    else if (!typed.startsWith(sent)) setDraft(id, { agent, base: sent, note: typed });
    else setDraft(id, { agent, base: answer.note, note: answer.note + typed.slice(sent.length) });
  } catch (error) {
    // The call has passed out of the history.
    if (error instanceof RequestError && error.status === 404) setDraft(id, undefined);
    else failures.value = { ...failures.value, [id]: messageOf(error) };
  }
}

/** Typing does not put the saving off, and only one request is under way at a time. */
async function saveSoon(): Promise<void> {
  isSaving.value = true;
  const hasFailed = ownDrafts.value.some(({ id }) => failures.value[id]);
  await new Promise((resolve) => setTimeout(resolve, hasFailed ? RETRY_MS : SAVE_GAP_MS));
  for (const draft of ownDrafts.value) await save(draft);
  isSaving.value = false;
}

effect(() => {
  if (ownDrafts.value.length > 0 && !isSaving.value) void saveSoon();
});

// Such a request outlives its page. If it fails, the next page in this browser sends the draft again.
addEventListener('pagehide', () => {
  const request = { method: 'PUT', headers: { 'Content-Type': 'application/json' }, keepalive: true };
  for (const { id, base, note } of ownDrafts.value)
    fetch(client.urlOf(pathOf(id)), { ...request, body: JSON.stringify({ base, note }) }).catch(() => {});
});
