import { Client, Field, SignIn } from '@tipring/ui';
import { client, forget, live, signedOut } from './center.ts';
import { call } from './phone/call.ts';
import { usesOtherPhone } from './phone/line.ts';

async function signIn(fields: FormData): Promise<void> {
  await new Client({ base: 'api' }).json('/session', { method: 'POST', body: Object.fromEntries(fields) });
  signedOut.value = undefined;
}

export async function signOut(): Promise<void> {
  // The call may be in another tab, whose session this is too.
  const isOnCall = call.value || (live.value?.me.state === 'on-call' && !usesOtherPhone.value);
  if (isOnCall) throw new Error('End the call before you sign out.');
  await client.json('/session', { method: 'DELETE' });
  forget();
}

export function PasswordSignIn() {
  return (
    <SignIn product="Call Center" reason={signedOut.value?.reason} onSubmit={signIn}>
      <Field label="Name">
        <input class="input" name="name" autocomplete="username" autocapitalize="off" spellcheck={false} required />
      </Field>
      <Field label="Password" hint="If you have lost it, whoever runs the call center can give you a new one.">
        <input class="input" name="password" type="password" autocomplete="current-password" required />
      </Field>
    </SignIn>
  );
}
