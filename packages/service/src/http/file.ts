import type { FastifyReply } from 'fastify';
import { notFound } from './server.ts';

/** Sends the file `name` in `root`, or the range of it that was asked for. The caching is left to the route. */
export async function sendFile(reply: FastifyReply, root: string, name: string): Promise<FastifyReply> {
  // Not through @fastify/static, whose dependencies need Node 22.
  const { send } = await import('@fastify/send');
  const sent = await send(reply.request.raw, encodeURI(name), { root, cacheControl: false });
  if (sent.type === 'file') return reply.code(sent.statusCode).headers(sent.headers).send(sent.stream);
  // The error for a missing file names its path, which is not for the client.
  if (sent.type === 'directory' || sent.statusCode === 404) return notFound(reply.request);
  if (sent.statusCode === 416) reply.header('content-range', sent.headers['Content-Range']);
  throw sent.metadata.error;
}
