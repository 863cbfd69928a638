/** The status to give one side for what the other gave us. Some speak only of the hop that they came over. */
export function relayedStatus(status: number): number {
  if (status === 401 || status === 407) return 403;
  if ((status >= 300 && status < 400) || status === 487) return 480;
  return [420, 421, 422, 423, 481, 491].includes(status) ? 500 : status;
}
