import { Readable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { ConfigSource, readConfigFile, readTls } from '../src/index.ts';

// Reading a file fails with the code that is its name, since a test cannot make a disk fail.
vi.mock('node:fs', async (original) => {
  const failure = (path: string) => Object.assign(new Error('failed'), { code: path.split('/').at(-1) });
  return {
    ...(await original<typeof import('node:fs')>()),
    createReadStream: (path: string) => new Readable().destroy(failure(path)),
    readFileSync(path: string) {
      throw failure(path);
    },
  };
});

test.each([
  ['ENOENT', 2],
  ['EISDIR', 2],
  ['EIO', 1],
  ['ESTALE', 1],
  ['ENFILE', 1],
  ['EACCES', 1],
])('a configuration or a certificate that gives %s exits with %i', async (code, exitCode) => {
  await expect(readConfigFile(code)).rejects.toMatchObject({ exitCode });
  const read = async () => readTls({ cert: code }, new ConfigSource('pbx.toml'), ['tls']);
  await expect(read()).rejects.toMatchObject({ exitCode });
});
