import type { IncomingMessage, ServerResponse } from 'node:http';
import { fastifyCookie } from '@fastify/cookie';
import { EngineError } from '@tipring/call-engine';
import { HttpError, isSameOrigin, type Logger } from '@tipring/service';
import type { SessionManager } from '@tipring/session-core';
import type { FastifyBaseLogger, FastifyInstance, RawServerDefault } from 'fastify';
import { validatorCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod';
import type { History } from '../history.ts';
import type { Accounts } from '../store/accounts.ts';
import type { Switchboard } from '../switchboard.ts';
import { addDeskRoutes } from './desk.ts';
import { addLiveRoute } from './live.ts';
import { addMessageRoutes } from './messages.ts';
import { addNoteRoutes } from './notes.ts';
import type { Person } from './schema.ts';
import { Sessions } from './sessions.ts';
import { addWallboardRoutes } from './wallboard.ts';

export type Api = FastifyInstance<
  RawServerDefault,
  IncomingMessage,
  ServerResponse,
  FastifyBaseLogger,
  ZodTypeProvider
>;

declare module 'fastify' {
  interface FastifyRequest {
    /** On the routes for which one must be signed in. */
    person: Person;
  }
}

export interface ApiParts extends History {
  readonly manager: SessionManager;
  readonly switchboard: Switchboard;
  readonly accounts: Accounts;
  readonly logger: Logger;
  /** For the demo: `/demo/<token>` signs in as this person. */
  readonly guest?: { readonly name: string; readonly token: string } | undefined;
}

const STATUS_OF: Readonly<Record<string, number>> = {
  NOT_FOUND: 404,
  INVALID_ARGUMENT: 400,
  INVALID_STATE: 409,
  UNAVAILABLE: 409,
  INVALID_QUERY: 400,
  STORE_FAILED: 503,
};

/** Three scopes, each inside the last: anyone, whoever is signed in, and supervisors. A route has its scope's guards. */
export async function addApi(server: FastifyInstance, parts: ApiParts): Promise<void> {
  const sessions = new Sessions(parts);
  await server.register(fastifyCookie);
  await server.register(async (anyone: Api) => {
    anyone.setValidatorCompiler(validatorCompiler);
    anyone.setErrorHandler(async (error) => {
      const status = error instanceof EngineError && STATUS_OF[error.code];
      throw status ? new HttpError(status, error.code, error.message) : error;
    });
    anyone.addHook('onRequest', async ({ headers, routeOptions }) => {
      if (routeOptions.url?.startsWith('/api/') && !isSameOrigin(headers))
        throw new HttpError(403, 'FORBIDDEN', 'A page of another origin may not use this API');
    });
    anyone.addHook('onSend', async (request, reply, payload) => {
      if (payload === undefined && reply.statusCode === 200 && request.method !== 'HEAD') reply.code(204);
    });
    sessions.addRoutes(anyone);

    await anyone.register(async (signedIn: Api) => {
      signedIn.decorateRequest('person');
      signedIn.addHook('onRequest', async (request) => {
        request.person = sessions.personOf(request);
      });
      addDeskRoutes(signedIn, parts);
      addNoteRoutes(signedIn, parts);
      addMessageRoutes(signedIn, parts);
      addLiveRoute(signedIn, parts, sessions);

      await signedIn.register(async (supervisors: Api) => {
        supervisors.addHook('onRequest', async ({ person }) => {
          if (person.role !== 'supervisor') throw new HttpError(403, 'FORBIDDEN', 'Only a supervisor may do this');
        });
        addWallboardRoutes(supervisors, parts);
      });
    });
  });
}
