import { z } from 'zod';
import type { Routes, SwitchParts } from './parts.ts';

export function healthRoutes(app: Routes, { isDraining }: SwitchParts): void {
  const tags = ['monitoring'];
  const Ready = z.object({ ready: z.boolean() });
  const health = { operationId: 'getHealth', summary: 'Whether the process answers', tags };
  const ready = { operationId: 'getReady', summary: 'Whether it takes new calls: 503 while it drains', tags };
  app.get('/health', { schema: { ...health, response: { 200: z.object({ ok: z.boolean() }) } } }, () => ({ ok: true }));
  app.get('/ready', { schema: { ...ready, response: { 200: Ready, 503: Ready } } }, (_, reply) => {
    const ready = !isDraining();
    reply.code(ready ? 200 : 503);
    return { ready };
  });
}
