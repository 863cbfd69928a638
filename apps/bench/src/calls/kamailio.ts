import { spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freeUdpPort, LOOPBACK } from '../loopback.ts';
import { startProcess, stopProcess } from '../process.ts';
import { Rtpengine, rtpengineVersion } from '../servers/rtpengine.ts';
import type { Contender, Forwarder, Ports } from './server.ts';
import { until } from './until.ts';

/** Nothing if either is not installed. */
export function findKamailio(): Contender | undefined {
  const own = /kamailio ([\d.]+)/.exec(spawnSync('kamailio', ['-v'], { encoding: 'utf8' }).stdout ?? '')?.[1];
  const media = rtpengineVersion();
  return own && media ? { name: `Kamailio ${own} with rtpengine ${media}`, settleMs: 5000, start } : undefined;
}

async function start(calleePort: number, ports: Ports): Promise<Forwarder> {
  const rtpengine = await Rtpengine.start(ports);
  const sipPort = await freeUdpPort();
  const folder = mkdtempSync(join(tmpdir(), 'tipring-bench-'));
  const [configFile, logFile] = [join(folder, 'kamailio.cfg'), join(folder, 'log')];
  writeFileSync(configFile, configuration(sipPort, calleePort, rtpengine.controlPort));
  const log = openSync(logFile, 'a');
  // TLSF is the quickest of its allocators. Shared memory that is never used is never resident.
  const flags = ['-DD', '-E', '-f', configFile, '-Y', folder, '-w', folder, '-x', 'tlsf', '-m', '1024'];
  const kamailio = startProcess(['kamailio', ...flags], 'server', { stdio: ['ignore', log, log] });
  closeSync(log);
  const readLog = (): string => readFileSync(logFile, 'latin1');
  await until('Kamailio to start', () => readLog().includes('is ready') || kamailio.exitCode !== null);
  if (kamailio.exitCode !== null) throw new Error(`Kamailio did not start: ${readLog()}`);
  return {
    sipPort,
    pids: [kamailio.pid ?? 0, rtpengine.pid],
    mediaPid: rtpengine.pid,
    recorded: async () => readLog().split('duration=').length - 1,
    async stop() {
      await Promise.all([stopProcess(kamailio), rtpengine.stop()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** A dialog-stateful proxy that trusts one address, logs a record of each call, and does nothing else. */
function configuration(sipPort: number, calleePort: number, controlPort: number): string {
  const modules = 'tm tmx sl rr pv maxfwd textops siputils sanity xlog dialog acc rtpengine'.split(' ');
  return `#!KAMAILIO
debug=0
children=2
disable_tcp=yes
auto_aliases=no
maxbuffer=4194304
listen=udp:${LOOPBACK}:${sipPort}

${modules.map((name) => `loadmodule "${name}.so"`).join('\n')}
modparam("acc", "cdr_enable", 1)
modparam("acc", "log_level", 0)
modparam("acc", "cdr_extra", "from=$fU;to=$tU;call_id=$ci")
modparam("rtpengine", "rtpengine_sock", "udp:${LOOPBACK}:${controlPort}")

event_route[core:worker-one-init] {
  xlog("L_WARN", "Kamailio is ready\\n");
}

request_route {
  if (!mf_process_maxfwd_header("10") || !sanity_check("17895", "7")) exit;
  if (!is_method("ACK")) {
    if (t_precheck_trans()) {
      t_check_trans();
      exit;
    }
    t_check_trans();
  }
  if (has_totag()) {
    if (!loose_route()) exit;
    if (is_method("BYE")) rtpengine_delete("delete-delay=0");
    t_relay();
    exit;
  }
  if (!is_method("INVITE") || src_ip != ${LOOPBACK}) {
    sl_send_reply("403", "Forbidden");
    exit;
  }
  record_route();
  dlg_manage();
  $rp = ${calleePort};
  if (!rtpengine_offer("replace-origin replace-session-connection ICE=remove")) {
    sl_send_reply("503", "No Media");
    exit;
  }
  t_on_reply("ANSWER");
  t_relay();
}

onreply_route[ANSWER] {
  if (has_body("application/sdp")) rtpengine_answer("replace-origin replace-session-connection ICE=remove");
}
`;
}
