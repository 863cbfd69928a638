import { expect, test, vi } from 'vitest';
import type { Phone } from './phone.ts';
import { Rig } from './rig.ts';

/** Its SDP gives an address that it does not send from. */
const hiddenSdp = (phone: Phone) => phone.sdp().replaceAll(phone.address, '127.0.0.99');

test.concurrent('a sender that the SDP does not name gets nothing, and the log names it and the settings', async () => {
  await using rig = await Rig.start('media_timeout_secs = 1');
  using warn = vi.spyOn(rig.server.context.logger, 'warn');
  const [app, stranger] = [await rig.session(), await rig.phone('127.0.0.66')];
  await rig.caller(app, 700);
  const { endpoint_id, sdp_answer } = await app.request('endpoint.create_from_offer', { sdp: hiddenSdp(stranger) });
  stranger.aimAt(sdp_answer);
  stranger.hz = 400;
  await app.event('endpoint.media_timeout', { endpoint_id });
  expect(stranger.packets).toEqual([]);
  expect(warn).toHaveBeenCalledWith(
    expect.objectContaining({ endpoint: endpoint_id, address: '127.0.0.66' }),
    expect.stringMatching(/signalling_address.*rtp_source_networks/),
  );
});

test.concurrent('a phone behind a NAT is found at its signalling_address, in an offer or in an answer', async () => {
  await using rig = await Rig.start();
  const [app, caller, callee] = [await rig.session(), await rig.phone('127.0.0.2'), await rig.phone('127.0.0.3')];
  const offer = { sdp: hiddenSdp(caller), signalling_address: caller.address };
  caller.aimAt((await app.request('endpoint.create_from_offer', offer)).sdp_answer);
  const { endpoint_id, sdp_offer } = await app.request('endpoint.rtp.create_offer');
  callee.aimAt(sdp_offer);
  const answer = { endpoint_id, sdp: hiddenSdp(callee), signalling_address: callee.address };
  expect(await app.refusal('endpoint.accept_answer', { ...answer, signalling_address: 'pbx' })).toBe('INVALID_PARAMS');
  await app.request('endpoint.accept_answer', answer);
  [caller.hz, callee.hz] = [400, 700];
  await Promise.all([caller.hears(700), callee.hears(400)]);
});
