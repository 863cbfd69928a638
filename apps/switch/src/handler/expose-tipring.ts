import Module, { createRequire, register } from 'node:module';
import { pathToFileURL } from 'node:url';

/** What a handler may import, and what each is called in a checkout. */
const ENTRIES = { tipring: '@tipring/session-core', 'tipring/engine': '@tipring/call-engine' };

/** Lets a module outside any project import or require `tipring`: it gets the copy that is running. */
export function exposeTipringTo(handlerFile: string): void {
  if (locate('tipring', handlerFile)) return;
  const files = new Map<string, string>();
  for (const [name, inCheckout] of Object.entries(ENTRIES)) {
    const file = locate(name, import.meta.url) ?? locate(inCheckout, import.meta.url);
    if (file) files.set(name, file);
  }

  const urls = JSON.stringify([...files].map(([name, file]) => [name, pathToFileURL(file).href]));
  const hook = `const urls = new Map(${urls}); export const resolve = (name, context, next) => next(urls.get(name) ?? name, context);`;
  register(`data:text/javascript,${encodeURIComponent(hook)}`);

  // Node 20 has no public hook for require.
  const loader = Module as unknown as { _resolveFilename(name: string, ...rest: unknown[]): string };
  const resolve = loader._resolveFilename.bind(loader);
  loader._resolveFilename = (name, ...rest) => files.get(name) ?? resolve(name, ...rest);
}

function locate(name: string, from: string): string | undefined {
  try {
    return createRequire(from).resolve(name);
  } catch {
    return undefined;
  }
}
