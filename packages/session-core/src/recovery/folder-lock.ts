import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readdirSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';

const PREFIX = 'lock-';

function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code !== 'ECONNREFUSED' && code !== 'ENOENT'));
  });
}

/**
 * Gives the function that unlocks the folder, or nothing if another process has it. The lock is a listening socket, which
 * dies with its process, and unlike a process id means the same in every container. Each process listens before it looks
 * for the others, so two cannot both find that they are alone.
 */
export async function lockFolder(folder: string): Promise<(() => Promise<void>) | undefined> {
  const descriptor = openSync(folder, 'r');
  // A socket's path may have only some hundred bytes.
  const base = process.platform === 'linux' ? `/proc/self/fd/${descriptor}` : folder;
  const own = PREFIX + randomBytes(6).toString('hex');
  const server = createServer((socket) => socket.destroy()).unref();
  const unlock = async (): Promise<void> => {
    await new Promise((resolve) => server.close(resolve));
    closeSync(descriptor);
  };
  try {
    // Even if the disk has no room for our lock, the caller must learn that another process has the folder.
    const failure = await once(server.listen(join(base, own)), 'listening').then(
      () => undefined,
      (error: Error) => error,
    );
    for (const name of readdirSync(folder).filter((name) => name.startsWith(PREFIX) && name !== own)) {
      if (await isListening(join(base, name))) return void (await unlock());
      rmSync(join(folder, name), { force: true });
    }
    if (failure) throw failure;
    return unlock;
  } catch (error) {
    await unlock();
    throw error;
  }
}
