/**
 * A telephone number without the separators of an address book. A carrier ignores them (RFC 3966 §5.1.1), so a route
 * that bars `1900*` must bar `1-900-555-0100` too.
 */
export function withoutSeparators(number: string): string {
  return /^[\d*#+(). -]+$/.test(number) ? number.replace(/[(). -]/g, '') : number;
}

/** As text in a URI, where nothing that a caller dials can end the user part or begin a parameter. */
export function escapeNumber(number: string): string {
  return number.replace(/[^\w.+*-]+/g, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

export function fillUri(template: string, number: string): string {
  return template.replaceAll('{number}', escapeNumber(number));
}
