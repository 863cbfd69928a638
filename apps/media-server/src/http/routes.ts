import { HttpError } from '@tipring/service';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Context } from '../context.ts';
import { uuid } from '../control/method.ts';
import type { Sessions } from '../session/sessions.ts';
import type { Access } from './access.ts';
import { deleteRecording, listRecordings, sendRecording } from './recordings.ts';

type Request = FastifyRequest<{ Params: Record<string, string | undefined> }>;
type Handlers = Record<string, (request: Request, reply: FastifyReply) => unknown>;

export function addRoutes(
  app: FastifyInstance,
  { config, metrics }: Context,
  sessions: Sessions,
  access: Access,
): void {
  const route = (url: string, kind: 'open' | 'guarded', handlers: Handlers): void => {
    app.all(url, async (request: Request, reply) => {
      if (kind === 'guarded') access.check(request.raw);
      const handler = handlers[request.method === 'HEAD' ? 'GET' : request.method];
      if (handler) return handler(request, reply);
      reply.header('allow', Object.keys(handlers).join(', '));
      throw new HttpError(405, 'METHOD_NOT_ALLOWED', `This route does not take ${request.method}`);
    });
  };
  // No route reads a body, so none is refused for its type.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  app.addHook('onSend', async (_, reply) => {
    reply.header('connection', 'close');
    if (reply.statusCode === 401) reply.header('www-authenticate', 'HMAC-SHA256');
  });

  route('/health', 'open', { GET: () => ({ status: 'ok' }) });
  route('/metrics', 'open', {
    GET: async (_, reply) => {
      const text = await metrics.render(await sessions.measure());
      return reply.type(metrics.contentType).send(text);
    },
  });
  route('/sessions', 'guarded', { GET: () => sessions.list() });
  route('/sessions/:id', 'guarded', {
    GET: ({ params }) => {
      const id = uuid.safeParse(params.id).data;
      if (!id) throw new HttpError(400, 'INVALID_REQUEST', "A session's id is a UUID");
      const info = sessions.find(id)?.info();
      if (!info) throw new HttpError(404, 'SESSION_NOT_FOUND', `There is no session ${id}`);
      // rtpbridge's documentation has had both names for it.
      return { ...info, endpoints: info.endpoints.map((endpoint) => ({ ...endpoint, type: endpoint.endpoint_type })) };
    },
  });
  route('/recordings', 'guarded', { GET: ({ query }) => listRecordings(config, query) });
  route('/recordings/*', 'guarded', {
    GET: ({ params }, reply) => sendRecording(config, params['*'] ?? '', reply),
    DELETE: ({ params }) => deleteRecording(config, params['*'] ?? ''),
  });
}
