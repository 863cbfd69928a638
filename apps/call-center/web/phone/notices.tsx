import { Notice } from '@tipring/ui';
import { stream } from '../center.ts';
import { call } from './call.ts';
import { line, openLine } from './line.ts';
import { isSilenced } from './ringer.ts';

export function PhoneNotices() {
  const present = line.value;
  return (
    <>
      {present.state === 'asking' && (
        <div class="late">
          <Notice tone="accent" title="Allow the microphone">
            when the browser asks. Until then no call rings here.
          </Notice>
        </div>
      )}
      {present.state === 'broken' && (
        <Notice tone="bad" title="No call can ring here." urgent>
          {present.trouble}{' '}
          <button type="button" class="link" onClick={openLine}>
            Try again
          </button>
          , or <a href="#/settings">use a SIP phone</a>.
        </Notice>
      )}
      {present.state === 'away' && stream.state.value !== 'away' && (
        <Notice tone="warning" title="The phone is not connected." urgent>
          No call can ring here. It keeps trying by itself.
        </Notice>
      )}
      {present.state === 'ready' && isSilenced.value && (
        <Notice tone="warning" title="Click anywhere on this page,">
          or the browser will not let the phone ring aloud.
        </Notice>
      )}
      {call.value?.isInterrupted && present.state !== 'away' && (
        <Notice tone="bad" title="The audio is interrupted." urgent>
          Neither of you can hear the other. Check your network.
        </Notice>
      )}
    </>
  );
}
