import { Icon, type Named, Party } from '@tipring/ui';

export function Parties({ from, to }: { from: Named; to: Named }) {
  return (
    <span class="parties">
      <Party {...from} />
      <Icon name="arrowRight" size={14} />
      <span class="unseen"> to </span>
      <Party {...to} />
    </span>
  );
}
