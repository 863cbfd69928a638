import { Button, Dialog, Segmented } from '@tipring/ui';
import { useState } from 'preact/hooks';
import type { LiveState } from '../../src/api/schema.ts';
import { AgentState, type QueueCall } from '../cells.tsx';
import { nameOf, post } from '../center.ts';

const WAYS = [
  { value: 'consult', label: 'Talk to them first' },
  { value: 'transfer', label: 'At once' },
] as const;

export function TransferDialog({ me, people, queues, onClose }: LiveState & { onClose(): void }) {
  const [way, setWay] = useState<'consult' | 'transfer'>('consult');
  const colleagues = people.filter(({ name, state }) => name !== me.name && state !== 'offline');
  function submit(fields: FormData) {
    if (!fields.has('to')) throw new Error('Choose a colleague or a queue.');
    return post(`/me/call/${way}`, { to: fields.get('to') });
  }
  return (
    <Dialog
      title="Transfer the caller"
      action={way === 'consult' ? 'Consult' : 'Transfer now'}
      onSubmit={submit}
      onClose={onClose}
    >
      <div class="choices" role="radiogroup" aria-label="To">
        <h3>Colleagues</h3>
        {colleagues.map(({ name, displayName, state }) => (
          <label key={name}>
            <input type="radio" name="to" value={name} disabled={state !== 'available'} />
            <span class="clipped">{displayName}</span>
            <AgentState state={state} />
          </label>
        ))}
        {colleagues.length === 0 && <p class="faint">No one else is online.</p>}
        <h3>Queues</h3>
        {queues.map(({ name, isOpen, waiting, agentsFree }) => (
          <label key={name}>
            <input type="radio" name="to" value={name} />
            <span class="clipped">{name}</span>
            <span class="faint">{isOpen ? `${waiting} waiting, ${agentsFree} free` : 'Closed'}</span>
          </label>
        ))}
      </div>
      <Segmented label="How" options={WAYS} value={way} onChange={(way) => setWay(way)} />
    </Dialog>
  );
}

export function Consultation({ target, agent, isHeld }: NonNullable<QueueCall['consultation']> & { isHeld: boolean }) {
  return (
    <div class="consultation row">
      <p role="status">
        <strong>{agent ? `Talking to ${nameOf(agent)}.` : `Calling ${nameOf(target)}.`}</strong>{' '}
        {isHeld ? 'The caller hears music.' : 'The caller hears you both.'}
      </p>
      <Button variant="primary" onClick={() => post('/me/call/complete')}>
        Complete the transfer
      </Button>
      <Button onClick={() => post('/me/call/cancel')}>Back to the caller</Button>
    </div>
  );
}

export function EndedConsultation({ target, agent }: NonNullable<QueueCall['endedConsultation']>) {
  return (
    <div class="consultation row">
      <p role="alert">
        <strong>{agent ? `${nameOf(agent)} has left.` : `${nameOf(target)} did not take the call.`}</strong> The caller
        is still on hold.
      </p>
      <Button variant="primary" onClick={() => post('/me/call/resume')}>
        Back to the caller
      </Button>
    </div>
  );
}
