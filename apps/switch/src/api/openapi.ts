import type { FastifyInstance, RouteOptions } from 'fastify';
import { z } from 'zod';

/** The schema of a reply that is not JSON. */
export function replyOf(type: string, description: string, schema: z.ZodType = z.unknown()) {
  return { description, content: { [type]: { schema } } };
}

/** Serves `/openapi.json`, made of the schemas of the routes that are added after this. */
export function describeRoutes(app: FastifyInstance, version: string): void {
  const routes: RouteOptions[] = [];
  let document: Promise<object> | undefined;
  app.get('/openapi.json', () => {
    // The generators are slow to load, and few switches are ever asked.
    document ??= import('./openapi-document.ts').then(({ describe }) => describe(routes, version));
    return document;
  });
  app.addHook('onRoute', ({ method, url, schema, handler }) => {
    if (method !== 'HEAD' && schema) routes.push({ method, url, schema, handler });
  });
}
