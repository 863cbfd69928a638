import { fileURLToPath } from 'node:url';
import { Run, scratchFolder } from '../../switch/test/command.ts';

export const COMMAND = fileURLToPath(new URL('../dist/tipring-call-center.js', import.meta.url));

/** The built command, running in `folder` for no longer than the test. */
export function command(folder: string, ...args: string[]): Run {
  return new Run(args, folder, {}, COMMAND);
}

/** A first start in an empty folder, on free ports: the default configuration, with the passwords that it prints. */
export async function startCallCenter(folder = scratchFolder()) {
  const listen = ['--listen', 'udp:127.0.0.1:0,ws:127.0.0.1:0', '--http', '127.0.0.1:0'];
  const run = command(folder, ...listen, '--log-format', 'text');
  const [ready] = await run.prints(/.*Call center ready.*\n/);
  const url = /http:\/\/[\d.:]+/.exec(ready)?.[0] ?? '';
  const passwordOf = (name: string): string => new RegExp(`^  ${name} +(\\S+)`, 'm').exec(run.output)?.[1] ?? '';
  return {
    run,
    folder,
    url,
    passwordOf,
    /** For SIP over UDP, as `address:port`. */
    server: /udp:([\d.:]+)/.exec(ready)?.[1] ?? '',
    signIn: (name: string, password = passwordOf(name)) => signIn(url, name, password),
  };
}

/** `route` is a method and a path, such as `GET /api/board`. */
export function requestWith(url: string, cookie: string, route: string, body?: object): Promise<Response> {
  const [method, path] = route.split(' ');
  const headers = { cookie, ...(body && { 'content-type': 'application/json' }) };
  return fetch(`${url}${path}`, { method, headers, body: body && JSON.stringify(body) });
}

/** Requests in that person's session, as `alice('PUT /api/me/state', { state: 'paused' })`. */
export async function signIn(url: string, name: string, password: string) {
  const response = await requestWith(url, '', 'POST /api/session', { name, password });
  if (!response.ok) throw new Error(`${name} could not sign in: ${await response.text()}`);
  const cookie = response.headers.getSetCookie()[0]?.split(';')[0] ?? '';
  return (route: string, body?: object) => requestWith(url, cookie, route, body);
}
