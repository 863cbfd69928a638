import { Button, navigate, type Query, type Route, route, SearchField, Segmented, Select } from '@tipring/ui';
import { OUTCOMES } from './table.tsx';

const HOUR_MS = 3_600_000;

const PERIODS: Record<string, { label: string; ms?: number }> = {
  '': { label: 'Any time' },
  '1h': { label: 'Last hour', ms: HOUR_MS },
  '24h': { label: 'Last 24 hours', ms: 24 * HOUR_MS },
  '7d': { label: 'Last 7 days', ms: 7 * 24 * HOUR_MS },
  '30d': { label: 'Last 30 days', ms: 30 * 24 * HOUR_MS },
  between: { label: 'Between…' },
};

const optionsOf = (choices: Record<string, { label: string }>) =>
  Object.entries(choices).map(([value, { label }]) => ({ value, label }));

/** What the filters in the page's URL ask of the API. */
export function recordQuery(filters: Route['query'], nowMs: number): Query {
  const { search, outcome, user, trunk, only, period = '', since = '', until = '' } = filters;
  const periodMs = PERIODS[period]?.ms;
  return {
    search: search?.trim(),
    outcome,
    user,
    trunk,
    diagnosed: only === 'diagnosed' || undefined,
    poorQuality: only === 'poor' || undefined,
    since: periodMs ? Math.round(nowMs - periodMs) : Date.parse(since) || undefined,
    until: Date.parse(until) || undefined,
  };
}

export function hasBackwardPeriod({ since = '', until = '' }: Route['query']): boolean {
  return Date.parse(until) <= Date.parse(since);
}

/** Any change leads back to the first page. */
function change(filters: Query, replace = false): void {
  navigate('/history', { ...route.value.query, cursor: undefined, ...filters }, { replace });
}

/** The field has local time and the URL has UTC, so that a link means the same to everyone. */
function Moment({ name, label }: { name: 'since' | 'until'; label: string }) {
  const time = new Date(route.value.query[name] ?? '');
  const local = new Date(time.getTime() - 60_000 * time.getTimezoneOffset());
  return (
    <label class="moment">
      <span class="faint">{label}</span>
      <input
        class="input"
        type="datetime-local"
        aria-invalid={name === 'until' && hasBackwardPeriod(route.value.query)}
        defaultValue={local.toJSON()?.slice(0, 16)}
        onChange={(event) => change({ [name]: new Date(event.currentTarget.value).toJSON() ?? undefined }, true)}
      />
    </label>
  );
}

export function Filters() {
  const { search = '', outcome = '', only = '', period = '', user, trunk } = route.value.query;
  return (
    <search class="row filters">
      <SearchField
        label="Search numbers, names and Call-IDs"
        value={search}
        onInput={(search) => change({ search }, true)}
      />
      <Segmented
        label="Which calls"
        value={only}
        options={[
          { value: '', label: 'All calls' },
          { value: 'diagnosed', label: 'Problems' },
          { value: 'poor', label: 'Poor audio' },
        ]}
        onChange={(only) => change({ only })}
      />
      <Select
        label="Outcome"
        value={outcome}
        options={optionsOf({ '': { label: 'Any outcome' }, ...OUTCOMES })}
        onChange={(outcome) => change({ outcome })}
      />
      <Select
        label="Period"
        value={period}
        options={optionsOf(PERIODS)}
        onChange={(period) => change({ period, since: undefined, until: undefined })}
      />
      {period === 'between' && (
        <>
          <Moment name="since" label="From" />
          <Moment name="until" label="Until" />
        </>
      )}
      {Object.entries({ user, trunk }).map(
        ([kind, name]) =>
          name && (
            <Button
              key={kind}
              icon="close"
              label={`Only ${kind} ${name}: remove this filter`}
              onClick={() => change({ [kind]: undefined })}
            >
              Only {kind} {name}
            </Button>
          ),
      )}
    </search>
  );
}
