import type { ComponentChildren } from 'preact';
import { Button } from '../controls/button.tsx';
import { messageOf, RequestError } from '../data/client.ts';
import type { Resource } from '../data/resource.ts';
import { Icon, type IconName } from '../look/icon.tsx';
import { Notice } from './notice.tsx';

export interface EmptyProps {
  icon: IconName;
  title: string;
  /** Why there is nothing, and how there comes to be something. */
  children?: ComponentChildren;
  /** Something to type or paste. */
  code?: string;
  action?: ComponentChildren;
}

export function Empty({ icon, title, children, code, action }: EmptyProps) {
  return (
    <div class="empty">
      <span class="empty-icon">
        <Icon name={icon} size={20} />
      </span>
      <h2>{title}</h2>
      {children && <p>{children}</p>}
      {code && <pre>{code}</pre>}
      {action}
    </div>
  );
}

/** It fades in late, so that a quick load shows nothing. */
export function Loading() {
  return (
    <div class="loading" role="status">
      <span class="spinner" />
      Loading
    </div>
  );
}

export function Failure({ error, onRetry }: { error: unknown; onRetry(): void }) {
  return (
    <div role="alert">
      <Empty icon="alert" title="This could not be loaded" action={<Button onClick={onRetry}>Try again</Button>}>
        {messageOf(error)}
      </Empty>
    </div>
  );
}

/** Says that what is shown could not be refreshed. A server that is out of reach is left to the shell's own notice. */
export function RefreshFailure({ error }: { error: unknown }) {
  if (!error || (error instanceof RequestError && error.status === 0)) return null;
  return (
    <Notice tone="warning" title="This may be out of date." urgent>
      {messageOf(error)}
    </Notice>
  );
}

/** Shows a resource's data, or that it is on its way, or why it is not. */
export function Loaded<Data>({ from, children }: { from: Resource<Data>; children(data: Data): ComponentChildren }) {
  if (from.data !== undefined)
    return (
      <>
        <RefreshFailure error={from.error} />
        {children(from.data)}
      </>
    );
  return from.error ? <Failure error={from.error} onRetry={from.reload} /> : <Loading />;
}
