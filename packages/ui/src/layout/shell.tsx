import type { ComponentChildren } from 'preact';
import { Status } from '../content/badge.tsx';
import { Button } from '../controls/button.tsx';
import type { LiveState } from '../data/live-stream.ts';
import { route } from '../data/router.ts';
import { Notice } from '../feedback/notice.tsx';
import { Toasts } from '../feedback/toast.tsx';
import { Icon, type IconName, Logo } from '../look/icon.tsx';
import { ThemeSwitch } from '../look/theme.tsx';

export interface Destination {
  /** It is the current one on this path and those below it. */
  path: string;
  label: string;
  icon: IconName;
  count?: number;
}

export interface ShellProps {
  /** What follows "Tipring". */
  product: string;
  destinations: readonly Destination[];
  connection: LiveState;
  /** A few words beside the connection's state: a version, or who is signed in. */
  note?: string;
  onSignOut(): unknown;
  children: ComponentChildren;
}

const CONNECTION = {
  connecting: { tone: 'neutral', text: 'Connecting' },
  live: { tone: 'good', text: 'Connected' },
  away: { tone: 'warning', text: 'Reconnecting' },
} as const;

/** The frame of every page: a side bar, or on a narrow screen a bar at the top and tabs at the bottom. */
export function Shell({ product, destinations, connection, note, onSignOut, children }: ShellProps) {
  const isCurrent = (path: string) => `${route.value.path}/`.startsWith(`${path}/`);
  return (
    <div class="shell">
      <button type="button" class="button skip" onClick={() => document.querySelector('h1')?.focus()}>
        Skip to the content
      </button>
      <header class="side">
        <div class="brand">
          <Logo />
          <strong>Tipring</strong>
          <span class="faint">{product}</span>
        </div>
        <nav aria-label="Pages">
          {destinations.map(({ path, label, icon, count }) => (
            <a key={path} href={`#${path}`} aria-current={isCurrent(path) ? 'page' : undefined}>
              <Icon name={icon} />
              {label}
              {!!count && <span class="nav-count">{count.toLocaleString()}</span>}
            </a>
          ))}
        </nav>
        <div class="connection">
          <span role="status">
            <Status tone={CONNECTION[connection].tone}>
              <span class="connection-text">{CONNECTION[connection].text}</span>
            </Status>
          </span>
          <span class="faint clipped connection-text">{note}</span>
        </div>
        <div class="side-tools">
          <ThemeSwitch />
          <Button variant="quiet" icon="signOut" label="Sign out" onClick={onSignOut} />
        </div>
      </header>
      <main class="stack">
        {connection === 'away' && (
          <Notice tone="warning" title="The connection is lost." urgent>
            What you see may be out of date. This page reconnects by itself.
          </Notice>
        )}
        {children}
      </main>
      <Toasts />
    </div>
  );
}
