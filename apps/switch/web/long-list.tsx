/** Whether any of the texts holds what was searched for, in any letter case. */
export function matches(search: string, texts: readonly (string | undefined)[]): boolean {
  const wanted = search.trim().toLowerCase();
  return texts.some((text) => text?.toLowerCase().includes(wanted));
}

/** More rows than this would slow a page that changes all the time. */
export const MOST_ROWS = 200;

export function MoreRows({ total }: { total: number }) {
  if (total <= MOST_ROWS) return null;
  return (
    <p class="list-footer faint">
      These are the first {MOST_ROWS} of {total.toLocaleString()}. Search to find the others.
    </p>
  );
}
