import { ConfigSource } from '@tipring/service';
import { expect, test } from 'vitest';
import { firstConfig } from '../src/config/first.ts';
import { loadConfig } from '../src/config/load.ts';

const OPEN_TRUNK = '[[trunks]]\nname = "carrier"\nuri = "sip:192.0.2.1"\nallow = ["0.0.0.0/1", "128.0.0.0/1"]\n';

function loading(host: string, more: string) {
  const toml = firstConfig().replace('udp:127.0.0.1', `udp:${host}`) + more;
  return () => loadConfig(Buffer.from(toml), new ConfigSource('center.toml'));
}

test.each([
  ['[[users]]\nname = "200"\npassword = "200"', "center.toml: users[2].password: it is the user's name"],
  [`${OPEN_TRUNK}dial_out = "+1*"`, 'center.toml: trunks[1].allow: it lets in far more addresses'],
])('%j is refused beyond loopback', (more, refusal) => {
  expect(loading('0.0.0.0', more)).toThrow(refusal);
  expect(loading('127.0.0.1', more)).not.toThrow();
});

test('anyone may be let in to a call center that cannot call out', () => {
  expect(loading('0.0.0.0', OPEN_TRUNK)).not.toThrow();
});
