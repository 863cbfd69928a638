import type { Destination, Flow } from '@tipring/dialog-core';
import { parseSdp } from '@tipring/sip-core';
import type { SdpOptions } from '../model/target.ts';
import type { MediaServices } from './services.ts';

const WEBSOCKET = /^wss?$/i;

export function isOnWebSocket(flow: Flow | undefined): boolean {
  return WEBSOCKET.test(flow?.transport ?? '');
}

/** A registered phone's. Behind a proxy that ends the WebSocket, its Contact still says so (RFC 7118 §5.2). */
export function leadsToWebSocket({ flow, uri }: Destination): boolean {
  return isOnWebSocket(flow) || WEBSOCKET.test(uri.params.get('transport') ?? '');
}

/** Whether it is left to us to offer WebRTC to what looks like a browser, and we can. */
export function mayChooseWebRtc({ media, settings }: MediaServices, { webrtc, srtp }: SdpOptions): boolean {
  return webrtc === undefined && media.webrtc && (srtp ?? settings.srtp) !== 'off';
}

export function isWebRtcOffer(offer: string): boolean {
  const parsed = parseSdp(offer);
  return parsed.ok && parsed.sdp.media.some(({ iceUfrag, fingerprint }) => iceUfrag && fingerprint);
}
