import { freeUdpPort } from '../loopback.ts';
import { kamailioVersion, startKamailio } from '../servers/kamailio.ts';
import { startSwitch } from '../servers/switch.ts';

export interface RunningRegistrar {
  readonly pid: number;
  readonly sipPort: number;
  stop(): Promise<void>;
}

export interface Registrar {
  readonly name: string;
  start(userCount: number): Promise<RunningRegistrar>;
}

const FIRST_USER = 100_000;
const PASSWORD_PREFIX = 'bench-password-';

export function listUsers(count: number): { name: string; password: string }[] {
  const names = Array.from({ length: count }, (_, index) => String(FIRST_USER + index));
  return names.map((name) => ({ name, password: PASSWORD_PREFIX + name }));
}

/** Tipring first, and then Kamailio if that is installed. */
export function findRegistrars(): Registrar[] {
  const version = kamailioVersion();
  const tipring = { name: 'Tipring', start: startTipring };
  return version ? [tipring, { name: `Kamailio ${version}`, start: startPeer }] : [tipring];
}

/** The switch with its default settings, and so it also stores each binding in SQLite. */
async function startTipring(userCount: number): Promise<RunningRegistrar> {
  const users = listUsers(userCount).map(
    ({ name, password }) => `[[users]]\nname = "${name}"\npassword = "${password}"`,
  );
  return startSwitch({ calleePort: await freeUdpPort(), tables: users.join('\n') });
}

/** It has its passwords and bindings in memory. Like Tipring, it absorbs retransmissions and refuses replayed nonces. */
function startPeer(userCount: number): Promise<RunningRegistrar> {
  const modules = 'tm tmx sl pv maxfwd textops siputils sanity xlog htable usrloc registrar auth';
  const script = `
modparam("htable", "htable", "passwords=>size=14")
modparam("usrloc", "hash_size", 14)
modparam("auth", "qop", "auth")
modparam("auth", "nonce_count", 1)

event_route[htable:mod-init] {
  $var(user) = ${FIRST_USER};
  while ($var(user) < ${FIRST_USER + userCount}) {
    $sht(passwords=>$var(user)) = "${PASSWORD_PREFIX}" + $var(user);
    $var(user) = $var(user) + 1;
  }
}

request_route {
  if (!mf_process_maxfwd_header("10") || !sanity_check("17895", "7") || !is_method("REGISTER")) exit;
  if (t_precheck_trans()) {
    t_check_trans();
    exit;
  }
  t_check_trans();
  if ($sht(passwords=>$tU) == $null || !pv_auth_check("bench", "$sht(passwords=>$tU)", "0", "1")) {
    auth_challenge("bench", "1");
    exit;
  }
  t_newtran();
  if (!save("location")) sl_reply_error();
}
`;
  return startKamailio(modules, script);
}
