import type { MediaEngine } from '@tipring/media-core';
import type { Logger } from '@tipring/runtime';
import type { WebSocket } from 'ws';
import type { Config } from './config/load.ts';
import type { PlaybackSource } from './endpoint/playback-source.ts';
import type { Metrics } from './metrics.ts';

/** What all the sessions and endpoints of one server share. */
export interface Context {
  readonly config: Config;
  readonly logger: Logger;
  readonly engine: MediaEngine;
  readonly metrics: Metrics;
  /** Files that are being played with `shared`, by their source. */
  readonly sharedPlaybacks: Map<string, PlaybackSource>;
  /** Endpoints that wait for their audio socket, by its token. */
  readonly audioTokens: Map<string, { connect(socket: WebSocket): void }>;
}
