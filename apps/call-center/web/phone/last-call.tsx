import { Notice, storedSignal } from '@tipring/ui';
import type { Handling, LiveState } from '../../src/api/schema.ts';
import { nameOf } from '../center.ts';

/** The id of the handling whose notice has been dismissed. */
const dismissed = storedSignal('tipring.dismissed');

function explain({ ending, number, name }: Handling): [title: string, text: string] | undefined {
  const who = name || nameOf(number) || 'an anonymous caller';
  const cutOff = `The call with ${who} was cut off.`;
  const whatNext = 'Messages shows whether the callback will be tried again.';
  switch (ending) {
    case 'requeued':
      return [cutOff, 'The caller went back to the front of the queue.'];
    case 'interrupted':
      return [cutOff, 'It is among your latest calls, with your note.'];
    case 'busy':
      return [`The line of ${who} was busy.`, whatNext];
    case 'unanswered':
      return [`The callback to ${who} was not answered.`, whatNext];
    case 'cancelled':
      return [`The callback to ${who} was stopped before they answered.`, whatNext];
    default:
      return undefined;
  }
}

/** Says why the last call ended, if no one chose to end it. It comes from the server, so it outlasts a reload and a crash. */
export function LastCallNotice({ latest: [last] }: LiveState) {
  const explanation = last && last.id !== dismissed.value && explain(last);
  if (!explanation) return null;
  const [title, text] = explanation;
  const dismiss = () => {
    dismissed.value = last.id;
  };
  return (
    <Notice tone="warning" title={title} urgent>
      {text}{' '}
      <button type="button" class="link" onClick={dismiss}>
        Dismiss
      </button>
    </Notice>
  );
}
