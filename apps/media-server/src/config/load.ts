import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { AddressSet } from '@tipring/runtime';
import {
  ConfigSource,
  causeOf,
  type Loaded,
  type Override,
  parseConfig,
  parseListenAddress,
  readConfigFile,
  readTls,
} from '@tipring/service';
import type { z } from 'zod';
import { type Folders, folderWarnings, settleFolders } from './folders.ts';
import { schema } from './schema.ts';

type Keys = z.output<typeof schema>;

/** The file's keys, with its folders settled and the files that it names read. */
export interface Config extends Omit<Keys, keyof Folders | 'tls'>, Folders {
  readonly secret: Buffer | undefined;
  readonly tls: { readonly cert: Buffer; readonly key: Buffer } | undefined;
}

export const LOOPBACK = new AddressSet(['127.0.0.0/8', '::1']);
const SHORTEST_SECRET_BYTES = 32;

export async function loadConfig(file: string | undefined, overrides: readonly Override[]): Promise<Loaded<Config>> {
  const source = new ConfigSource(file ?? 'the defaults', overrides);
  const { config: keys, warnings } = parseConfig(file ? await readConfigFile(file) : Buffer.alloc(0), source, schema);
  // From the working folder, as in rtpbridge.
  const files = keys.tls ? { cert: resolve(keys.tls.cert_path), key: resolve(keys.tls.key_path) } : {};
  const { cert, key } = readTls(files, source, ['tls'], { cert: 'cert_path', key: 'key_path' });
  const config = {
    ...keys,
    ...settleFolders(keys, source),
    secret: readSecret(keys, source),
    tls: cert && key && { cert, key },
  };
  return { config, warnings: [...warnings, ...folderWarnings(config), ...exposureOf(config)] };
}

function readSecret({ auth_hmac_secret_file: file }: Keys, source: ConfigSource): Buffer | undefined {
  if (file === undefined) return undefined;
  const refuse = (problem: string) => source.failure(['auth_hmac_secret_file'], problem);
  let secret: Buffer;
  try {
    secret = readFileSync(file);
  } catch (error) {
    throw refuse(`cannot read ${file}: ${causeOf(error)}`);
  }
  if (secret.toString('latin1').trimEnd().length >= SHORTEST_SECRET_BYTES) return secret;
  throw refuse(`the secret is under ${SHORTEST_SECRET_BYTES} bytes; make one with "openssl rand -hex 32"`);
}

function exposureOf(config: Config): string[] {
  const exposed = config.listen.filter((at) => !LOOPBACK.has(parseListenAddress(at)?.address ?? '')).join(' and ');
  if (!exposed) return [];
  if (!config.secret) {
    return [`There is no authentication: whoever reaches ${exposed} controls this server. Set auth_hmac_secret_file`];
  }
  if (config.tls || config.allow_plaintext_control) return [];
  return [
    `SRTP keys and signatures cross ${exposed} unencrypted. Set [tls], or allow_plaintext_control behind a proxy`,
  ];
}
