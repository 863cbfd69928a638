import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FastifyInstance } from 'fastify';
import { sendFile } from './file.ts';

export interface PageOptions {
  /** Where else the page may connect, such as `ws://127.0.0.1:5066`. */
  readonly connectTo?: readonly string[];
}

/** Serves a built page, which may run no inline script or style, load nothing from elsewhere, and sit in no frame. */
export async function servePage(app: FastifyInstance, folder: URL, options: PageOptions = {}): Promise<void> {
  const { connectTo = [] } = options;
  const root = fileURLToPath(folder);
  const policy = [
    "default-src 'self'",
    "img-src 'self' data:",
    "media-src 'self' blob:",
    ["connect-src 'self'", ...connectTo].join(' '),
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
  ].join('; ');
  await app.register(async (page) => {
    page.addHook('onSend', async ({ url }, reply) => {
      // Vite puts a hash of the content into the name of each asset.
      const isAsset = url.startsWith('/assets/') && reply.statusCode < 400;
      reply.headers({
        'content-security-policy': policy,
        'referrer-policy': 'same-origin',
        'cache-control': isAsset ? 'max-age=31536000, immutable' : 'no-cache',
      });
    });
    // A route for each file, so that no path from a request reaches the disk.
    for (const name of filesIn(root)) {
      for (const url of name === 'index.html' ? ['/', `/${name}`] : [`/${name}`])
        page.route({ method: ['GET', 'HEAD'], url, handler: (_, reply) => sendFile(reply, root, name) });
    }
  });
}

/** None if the page has not been built. */
function filesIn(root: string): string[] {
  const names = existsSync(root) ? readdirSync(root, { recursive: true, encoding: 'utf8' }) : [];
  return names.filter((name) => statSync(join(root, name)).isFile()).map((name) => name.replaceAll(sep, '/'));
}
