import { join } from 'node:path';
import { CallEngine, OptionError, type Route } from '@tipring/call-engine';
import { type ConfigSource, isSipExposed, keyPathOf } from '@tipring/service';
import type { Logger } from '@tipring/session-core';
import type { Config } from './config.ts';
import { withDirectTls } from './tls-trunks.ts';

export function foldersOf({ dataDir, mediaDir, recordingDir }: Config, source: ConfigSource) {
  return {
    mediaDir: source.resolve(mediaDir ?? join(dataDir, 'media')),
    recordingDir: source.resolve(recordingDir ?? join(dataDir, 'recordings')),
  };
}

/** The engine checks the users, trunks and routes against each other. */
export function createEngine(config: Config, source: ConfigSource, logger?: Logger): CallEngine {
  const { sip, media } = config;
  const options = {
    realm: sip.realm,
    algorithms: sip.digestAlgorithms,
    musicOnHold: media.musicOnHold,
    exposed: isSipExposed(sip),
    logger,
  };
  return withConfigKeyErrors(
    source,
    () => new CallEngine({ ...dialPlanOf(config), ...foldersOf(config, source), ...options }),
  );
}

export function reloadEngine(engine: CallEngine, config: Config, source: ConfigSource): void {
  withConfigKeyErrors(source, () => engine.reload(dialPlanOf(config)));
}

/** A webhook without a secret of its own is signed with the API's token, which its server needs anyway. */
function dialPlanOf(config: Config) {
  const { users, routes, http } = config;
  const withSecret = (route: Route): Route =>
    route.action === 'webhook' && http ? { ...route, secret: route.secret ?? http.token } : route;
  return { users, trunks: withDirectTls(config), routes: routes.map(withSecret) };
}

function withConfigKeyErrors<Result>(source: ConfigSource, run: () => Result): Result {
  try {
    return run();
  } catch (error) {
    if (!(error instanceof OptionError)) throw error;
    const path = keyPathOf(error.path);
    throw source.failure(path[0] === 'music_on_hold' ? ['media', ...path] : path, error.problem);
  }
}
