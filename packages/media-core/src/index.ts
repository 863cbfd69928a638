// Beyond the public API, what only the other packages need.

export { videoCodecKey } from './negotiation/video-codecs.ts';
export * from './public.ts';
export type { ParticipantOptionsFor } from './session/bridge.ts';
export type { MediaEvent, MediaListener } from './session/events.ts';
