import { signal } from '@preact/signals';
import { Badge, Button, Card, formatTimer, Party } from '@tipring/ui';
import { useEffect, useRef } from 'preact/hooks';
import { MAX_NOTE_LENGTH } from '../../src/api/merge-notes.ts';
import type { Handling, LiveState } from '../../src/api/schema.ts';
import { post, serverNow } from '../center.ts';
import { editNote, noteOn } from './drafts.ts';

/** The handling whose note was last typed in on this desk. Its field stays after the call, until the agent is done with it. */
const typedIn = signal<string>();

export function NoteField({ of, hasFocus, onInput }: { of: Handling; hasFocus: boolean; onInput?(): void }) {
  const { text, isSaved, failure } = noteOn(of);
  const field = useRef<HTMLTextAreaElement>(null);
  useEffect(() => {
    if (hasFocus) field.current?.focus();
  }, [hasFocus]);
  const progress = failure ? `Not saved yet, but kept in this browser. ${failure}` : isSaved ? 'Saved' : 'Saving';
  return (
    <>
      <textarea
        ref={field}
        class="input note"
        aria-label="Note on this call"
        placeholder="What did they want, and what was agreed?"
        dir="auto"
        rows={4}
        maxLength={MAX_NOTE_LENGTH}
        value={text}
        onInput={(event) => {
          editNote(of, event.currentTarget.value);
          onInput?.();
        }}
      />
      <p class="field-hint">{text || !isSaved ? progress : 'It is saved as you type, and kept with the call.'}</p>
    </>
  );
}

function NoteCard({ of, wrapUpEndsAt }: { of: Handling; wrapUpEndsAt: number | undefined }) {
  const isWrapUp = wrapUpEndsAt !== undefined;
  const isOver = isWrapUp || of.ending !== undefined;
  const keepOpen = () => {
    typedIn.value = of.id;
  };
  async function finish() {
    if (isWrapUp) await post('/me/call/finish');
    if (typedIn.value === of.id) typedIn.value = undefined;
  }
  const actions = isOver && (
    <>
      {of.ending === 'transferred' && <Badge>Transferred</Badge>}
      {isWrapUp && <span class="faint figures">{formatTimer(wrapUpEndsAt - serverNow.value)} left</span>}
      <Button variant="primary" icon="check" shortcut="w" onClick={finish}>
        Finish
      </Button>
    </>
  );
  const party = isOver && <Party number={of.number || 'Anonymous'} name={of.name} />;
  return (
    <div class="note-card">
      <Card title={isWrapUp ? 'Wrap-up' : 'Note'} note={party} actions={actions}>
        <NoteField of={of} hasFocus={isWrapUp} onInput={keepOpen} />
      </Card>
    </div>
  );
}

/** The notes on the present call or wrap-up, and one that is still being written. The next call's note takes its place. */
export function Notes({ me, latest }: LiveState) {
  const isShown = ({ id, ending }: Handling, index: number) =>
    ending === undefined || id === me.call?.id || (index === 0 && id === typedIn.value);
  return latest
    .filter(isShown)
    .map((each) => (
      <NoteCard key={each.id} of={each} wrapUpEndsAt={each.id === me.call?.id ? me.call.wrapUpEndsAt : undefined} />
    ));
}
