import { readFile } from 'node:fs/promises';

/** Where Debian and Alpine, Red Hat, SUSE, and the BSDs and macOS keep the certificates that the system trusts. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

let authorities: Promise<string[]> | undefined;

/**
 * The certificate authorities that the system trusts, and those in NODE_EXTRA_CA_CERTS, in PEM. They are read once. Node's
 * own list stands in on a system that has none, such as Windows or a bare container.
 */
export function defaultAuthorities(): Promise<string[]> {
  authorities ??= readAuthorities(process.env);
  return authorities;
}

async function readAuthorities({ SSL_CERT_FILE, NODE_EXTRA_CA_CERTS }: NodeJS.ProcessEnv): Promise<string[]> {
  const system = await readFirst([SSL_CERT_FILE, ...SYSTEM_BUNDLES]);
  const extra = await readFirst([NODE_EXTRA_CA_CERTS]);
  return [...(system.length > 0 ? system : (await import('node:tls')).rootCertificates), ...extra];
}

async function readFirst(paths: readonly (string | undefined)[]): Promise<string[]> {
  for (const path of paths) {
    const text = path && (await readFile(path, 'utf8').catch(() => undefined));
    if (text) return [text];
  }
  return [];
}
