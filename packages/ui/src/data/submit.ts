import { useState } from 'preact/hooks';
import { messageOf } from './client.ts';

/** Runs a form's action, and keeps what became of it. */
export function useSubmit(action: (fields: FormData) => unknown) {
  const [state, setState] = useState<{ isBusy?: boolean; failure?: string }>({});
  async function submit(event: Event & { currentTarget: HTMLFormElement }) {
    event.preventDefault();
    if (state.isBusy) return;
    setState({ isBusy: true });
    try {
      await action(new FormData(event.currentTarget));
      setState({});
    } catch (error) {
      setState({ failure: messageOf(error) });
    }
  }
  return { ...state, submit };
}
