import { computed } from '@preact/signals';
import { named } from '../cells.tsx';
import { live, nameOf } from '../center.ts';
import { call } from './call.ts';

const DOINGS = { listen: 'Listening to', whisper: 'Whispering to', barge: 'In the call of' };

/** Whose call this supervisor is in, and how. */
export const supervision = computed(() => {
  const { me, board } = live.value ?? {};
  return board?.agents.flatMap(({ name: agent, call }) =>
    (call?.supervisors ?? []).flatMap(({ name, mode }) => (name === me?.name ? { agent, mode } : [])),
  )[0];
});

/** The queue's call that is ringing or in progress, on this phone or on another. */
export const queueCall = computed(() => (live.value?.me.state === 'wrap-up' ? undefined : live.value?.me.call));

/** A line for whoever is at the other end. */
export const otherEnd = computed(() => {
  if (supervision.value) return `${DOINGS[supervision.value.mode]} ${nameOf(supervision.value.agent)}`;
  const party = queueCall.value ? named(queueCall.value.caller) : call.value;
  return party && (party.name || nameOf(party.number));
});
