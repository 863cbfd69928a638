import type { MediaSession } from '../../src/index.ts';
import type { World } from './world.ts';

/** Opens and closes a hundred sessions a second, which is enough for the engine to keep ports bound. */
export async function rush(world: World, durationMs: number, onOpen?: (session: MediaSession) => void): Promise<void> {
  for (let elapsedMs = 0; elapsedMs < durationMs; elapsedMs += 10) {
    const session = await world.session();
    onOpen?.(session);
    await session.close();
    await world.sleep(10);
  }
}
