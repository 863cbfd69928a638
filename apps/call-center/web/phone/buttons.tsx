import { Button } from '@tipring/ui';
import { hangUp, type PhoneCall, toggleMute } from './call.ts';
import { answer, dial, usesOtherPhone } from './line.ts';
import { supervision } from './other-end.ts';

export function AnswerButtons({ of }: { of: PhoneCall }) {
  return (
    <>
      <Button variant="good" icon="phone" shortcut="a" onClick={() => answer(of)}>
        Answer
      </Button>
      <Button icon="hangUp" onClick={() => hangUp(of)}>
        Decline
      </Button>
    </>
  );
}

/** Dials a number from a list. An agent with a SIP phone dials on that. */
export function CallButton({ number, disabled }: { number: string; disabled?: boolean }) {
  if (usesOtherPhone.value) return null;
  const isWithheld = number === '' || number.toLowerCase() === 'anonymous';
  return (
    <Button icon="phone" disabled={disabled || isWithheld} onClick={() => dial(number)}>
      Call
    </Button>
  );
}

export function MuteButton({ of }: { of: PhoneCall }) {
  const icon = of.isMuted ? 'microphoneOff' : 'microphone';
  return (
    <Button icon={icon} shortcut="m" pressed={!!of.isMuted} onClick={() => toggleMute(of)}>
      Mute
    </Button>
  );
}

export function HangUpButton({ of }: { of: PhoneCall }) {
  return (
    <Button variant="danger" icon="hangUp" shortcut="x" onClick={() => hangUp(of)}>
      {supervision.value ? 'Leave' : 'Hang up'}
    </Button>
  );
}
