import { expect, test } from 'vitest';
import { CallEngine, type CallEngineOptions, type Route } from '../src/index.ts';
import { CARRIER, office, user } from './office.ts';

const THROUGH: Route = { match: '*', from: ['open'], action: 'forward', to: 'carrier' };
const withTrunk = (allow: string[], route = THROUGH): CallEngineOptions => ({
  users: [user('alice')],
  trunks: [CARRIER, { name: 'open', allow }],
  routes: [route],
});

test.each(['Alice1', 'alice1', ' ALICE1 ', '1ecila', 'alice1alice1'])(
  'the password %j for the user Alice1 stops a start on a public address, and a reload there',
  async (password) => {
    const users = [user('bob'), user('Alice1', { password })];
    const refusal = "users[1].password: it is the user's name";
    await expect(office({ users })).rejects.toThrow(refusal);
    await using pbx = await office({});
    expect(() => pbx.engine.reload({ users })).toThrow(refusal);
    expect(pbx.engine.users).toEqual(['alice', 'bob', 'carol']);
  },
);

test.each([
  [['0.0.0.0/0']],
  [['10.0.0.0/0']],
  [['0.0.0.0/1', '128.0.0.0/1']],
  [Array.from({ length: 256 }, (_, first) => `${first}.0.0.0/8`)],
  [['::/0']],
  [['2000::/3']],
  [['::ffff:0.0.0.0/96']],
  [['::ffff:0:0/97', '::ffff:8000:0/97']],
])('a trunk that allows everyone and may call out stops the start (%#)', async (allow) => {
  await expect(office(withTrunk(allow))).rejects.toThrow('trunks[1].allow: it lets in far more addresses');
  const toUri = withTrunk(allow, { ...THROUGH, to: ['alice', 'sip:{number}@203.0.113.9'] });
  expect(() => new CallEngine({ ...toUri, exposed: true })).toThrow('trunks[1].allow');
});

test.each([
  withTrunk(['198.51.0.0/16', '10.0.0.0/8', '172.16.0.0/12', '127.0.0.0/8', 'fc00::/7', '2001:db8::/32', '::1/128']),
  withTrunk(['0.0.0.0/0'], { ...THROUGH, to: 'alice' }),
  withTrunk(['0.0.0.0/0'], { ...THROUGH, from: undefined }),
])("a trunk with a carrier's networks, or with no way out, is accepted (%#)", (options) => {
  expect(() => new CallEngine({ ...options, exposed: true })).not.toThrow();
});
