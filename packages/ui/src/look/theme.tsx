import { computed, effect, signal } from '@preact/signals';
import { Segmented } from '../controls/segmented.tsx';
import { sharedSignal } from '../data/stored.ts';

const choice = sharedSignal('tipring.theme');
const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const systemTheme = signal(prefersDark.matches ? 'dark' : 'light');

prefersDark.addEventListener('change', ({ matches }) => {
  systemTheme.value = matches ? 'dark' : 'light';
});

effect(() => {
  document.documentElement.dataset.theme = choice.value ?? 'system';
});

/** For what is drawn on a canvas, and so must be drawn again when the colours change. */
export const theme = computed(() => choice.value ?? systemTheme.value);

export function ThemeSwitch() {
  return (
    <Segmented
      label="Theme"
      value={choice.value ?? 'system'}
      options={[
        { value: 'system', label: 'Follow the system', icon: 'monitor' },
        { value: 'light', label: 'Light', icon: 'sun' },
        { value: 'dark', label: 'Dark', icon: 'moon' },
      ]}
      onChange={(value) => {
        choice.value = value === 'system' ? undefined : value;
      }}
    />
  );
}
