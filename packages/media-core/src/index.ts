// Beyond the public API, what only the other packages need.

export { videoCodecKey } from './negotiation/video-codecs.ts';
export * from './public.ts';
export type { SeatOptions } from './session/bridge.ts';
export type { HolderEvent, MediaHolder } from './session/events.ts';
