import {
  Button,
  Card,
  type Column,
  Empty,
  formatTimer,
  type IconName,
  Loaded,
  Page,
  Party,
  Segmented,
  Stat,
  Stats,
  Status,
  Table,
  toastError,
  useResource,
} from '@tipring/ui';
import { useEffect, useState } from 'preact/hooks';
import type { AgentSnapshot, LiveState, PastHandling } from '../../src/api/schema.ts';
import { AgentState, duration, Elapsed, percent, When } from '../cells.tsx';
import { client, nameOf, put, revision } from '../center.ts';
import { call } from '../phone/call.ts';
import { usesOtherPhone } from '../phone/line.ts';
import { otherEnd, queueCall } from '../phone/other-end.ts';
import { CallCard } from './call.tsx';
import { DialDialog } from './keypad.tsx';
import { NoteCard } from './note.tsx';

const WISHES = [
  { value: 'available', label: 'Available' },
  { value: 'paused', label: 'Paused' },
  { value: 'offline', label: 'Offline' },
] as const;

const setState = (state: AgentSnapshot['requestedState']) => put('/me/state', { state });

function whyIdle(me: AgentSnapshot): [icon: IconName, title: string, text: string] {
  if (me.state === 'on-call') return ['phone', 'You are on a call', 'Callers wait until it is over.'];
  if (me.pauseReason === 'missed-calls')
    return ['pause', 'You were paused after missing calls', 'Those callers kept their place in the queue.'];
  if (me.requestedState === 'paused') return ['pause', 'You are paused', 'The queues send you no callers.'];
  if (me.requestedState === 'offline') return ['moon', 'You are offline', 'The queues send you no callers.'];
  if (!me.isRegistered) {
    const awaited = usesOtherPhone.value ? 'your SIP phone has registered' : 'this browser’s phone is ready';
    return ['phone', 'You have no phone yet', `Callers come once ${awaited}.`];
  }
  if (me.queues.length === 0) return ['headset', 'You serve no queue', 'Colleagues can still transfer callers to you.'];
  return ['headset', 'Ready for the next caller', 'Keep this tab open. It rings in the background too.'];
}

function Idle({ me }: { me: AgentSnapshot }) {
  const [icon, title, text] = whyIdle(me);
  const resume = me.requestedState !== 'available' && (
    <Button variant="primary" onClick={() => setState('available')}>
      Take calls
    </Button>
  );
  return (
    <Card flush>
      <Empty icon={icon} title={title} action={resume}>
        {text}
      </Empty>
    </Card>
  );
}

function Lists({ me, queues, people }: LiveState) {
  const mine = queues.filter(({ name }) => me.queues.includes(name));
  const colleagues = people.filter(({ name, state }) => name !== me.name && state !== 'offline');
  return (
    <div class="stack">
      <Card title="Your queues" flush>
        <ul class="lines">
          {mine.map(({ name, isOpen, waiting, waitingSince }) => (
            <li key={name}>
              <strong class="clipped">{name}</strong>
              {waitingSince ? (
                <Status tone="warning">
                  {waiting} waiting · <Elapsed since={waitingSince} />
                </Status>
              ) : (
                <span class="faint">{isOpen ? 'No one waiting' : 'Closed'}</span>
              )}
            </li>
          ))}
          {mine.length === 0 && <li class="faint">Your skills match no queue.</li>}
        </ul>
      </Card>
      <Card title="Colleagues" flush>
        <ul class="lines">
          {colleagues.map(({ name, displayName, state }) => (
            <li key={name}>
              <span class="clipped">{displayName}</span>
              <AgentState state={state} />
            </li>
          ))}
          {colleagues.length === 0 && <li class="faint">No one else is online.</li>}
        </ul>
      </Card>
    </div>
  );
}

const RECENT: Column<PastHandling>[] = [
  { title: 'Caller', width: '30%', cell: (past) => <Party {...past} /> },
  { title: 'Queue', width: 120, narrow: 'bare', cell: ({ queue }) => queue },
  { title: 'Note', narrow: 'line', cell: ({ note }) => note && <bdi title={note}>{note}</bdi> },
  { title: 'Talk', width: 72, align: 'end', cell: ({ talkMs }) => formatTimer(talkMs) },
  { title: 'Ended', width: 132, align: 'end', narrow: 'corner', cell: ({ at }) => <When at={at} /> },
];

function RecentCalls() {
  const recent = useResource('', (signal) => client.json<{ calls: PastHandling[] }>('/me/calls', { signal }), revision);
  return (
    <Card title="Your latest calls" flush>
      <Loaded from={recent}>
        {({ calls }) =>
          calls.length > 0 ? (
            <Table label="Your latest calls" columns={RECENT} rows={calls} keyOf={({ callId, at }) => callId + at} />
          ) : (
            <p class="card-body faint">None yet. Each caller whom you serve is listed here, with your note.</p>
          )
        }
      </Loaded>
    </Card>
  );
}

export function DeskPage(state: LiveState) {
  const { me } = state;
  const [isDialling, setDialling] = useState(false);
  const hasCall = call.value || queueCall.value;
  // A modal dialog would keep the agent from answering.
  useEffect(() => setDialling(false), [!hasCall]);
  const isRinging = call.value?.state === 'ringing' || me.state === 'ringing';
  const subtitle = (
    <>
      <AgentState state={me.state} /> for <Elapsed since={me.since} /> · {nameOf(me.name)}
    </>
  );
  const actions = (
    <>
      <Segmented
        label="Your state"
        options={WISHES}
        value={me.requestedState}
        onChange={(wish) => setState(wish).catch(toastError)}
      />
      {!usesOtherPhone.value && (
        <Button icon="keypad" disabled={!!hasCall} onClick={() => setDialling(true)}>
          Dial
        </Button>
      )}
    </>
  );
  return (
    <Page title={isRinging ? `☎ ${otherEnd.value}` : 'Desk'} heading="Desk" subtitle={subtitle} actions={actions}>
      <div class="desk">
        <div class="stack">
          {hasCall ? <CallCard {...state} /> : !me.call && <Idle me={me} />}
          {me.call && me.state !== 'ringing' && <NoteCard key={me.call.caller.id} {...me.call} />}
        </div>
        <Lists {...state} />
      </div>
      <Stats>
        <Stat label="Answered today" value={me.figures.answered} />
        <Stat label="Missed" value={me.figures.missed} />
        <Stat label="Service level" value={percent(me.figures.serviceLevel)} />
        <Stat label="Mean handling" value={duration(me.figures.meanHandlingMs)} />
      </Stats>
      <RecentCalls />
      {isDialling && <DialDialog onClose={() => setDialling(false)} />}
    </Page>
  );
}
