import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Button } from '../controls/button.tsx';
import { useSubmit } from '../data/submit.ts';
import { Notice } from '../feedback/notice.tsx';
import { Logo } from '../look/icon.tsx';

export interface SignInProps {
  /** What follows "Tipring". */
  product: string;
  /** Why the user is here again, such as a session that ran out. */
  reason?: string;
  /** Gets the named fields among the children. A rejection is shown. */
  onSubmit(fields: FormData): Promise<unknown>;
  children: ComponentChildren;
}

export function SignIn({ product, reason, onSubmit, children }: SignInProps) {
  const form = useRef<HTMLFormElement>(null);
  const { isBusy, failure, submit } = useSubmit(onSubmit);
  useLayoutEffect(() => {
    document.title = 'Sign in · Tipring';
    form.current?.querySelector('input')?.focus();
  }, []);
  return (
    <main class="sign-in">
      <Logo size={36} />
      <h1>Sign in to Tipring {product}</h1>
      <form ref={form} class="card stack" onSubmit={submit}>
        {reason && !failure && <Notice tone="warning" title={reason} />}
        {children}
        {failure && <Notice tone="bad" title={failure} urgent />}
        <Button type="submit" variant="primary" busy={isBusy}>
          Sign in
        </Button>
      </form>
    </main>
  );
}
