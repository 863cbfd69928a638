import { STATUS_CODES } from 'node:http';
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from '../log.ts';
import { paceClients } from './pacing.ts';

export interface HttpServerOptions {
  readonly logger: Pick<Logger, 'error'>;
  /** Default 256 KiB. */
  readonly maxBodyBytes?: number;
  /** Default 1,024. */
  readonly maxConnections?: number;
  /** Whether SIP is served by the same thread. Clients are then paced, so that they cannot hold it up. */
  readonly sharesThreadWithCalls?: boolean;
  /** In PEM. With it the server speaks HTTPS. */
  readonly tls?: { readonly cert: Buffer; readonly key: Buffer };
}

/** Thrown by a route or a hook, it is sent as `{ "code", "message" }`, as every other error is. */
export class HttpError extends Error {
  readonly statusCode: number;
  /** Stable, such as `CALL_NOT_FOUND`. */
  readonly code: string;
  readonly headers: Readonly<Record<string, string>>;

  constructor(statusCode: number, code: string, message: string, headers: Readonly<Record<string, string>> = {}) {
    super(message);
    this.statusCode = statusCode;
    this.code = code;
    this.headers = headers;
  }
}

/** For a whole request to arrive. A response may take as long as it needs. */
const REQUEST_TIMEOUT_MS = 30_000;
const MAX_PARAMETER_LENGTH = 512;

/** A server with limits and one shape of error. Closing it closes its connections, event streams included. */
export async function createHttpServer(options: HttpServerOptions): Promise<FastifyInstance> {
  const { logger, tls, maxBodyBytes = 256 * 1024, maxConnections = 1024 } = options;
  const { fastify } = await import('fastify');
  const sendError = (error: FastifyError, request: FastifyRequest, reply: FastifyReply): void => {
    const known = asHttpError(error);
    // The route's pattern and not the URL, whose query may hold a secret.
    if (!known) logger.error({ err: error, route: request.routeOptions.url }, 'An HTTP request failed');
    const { statusCode, code, message, headers } = known ?? new HttpError(500, 'INTERNAL', "See the server's log");
    if (statusCode === 401) reply.header('www-authenticate', 'Bearer');
    reply.code(statusCode).headers(headers).type('application/json').send({ code, message });
  };
  const timeouts = { headersTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: REQUEST_TIMEOUT_MS / 6 };
  const app = fastify({
    bodyLimit: maxBodyBytes,
    requestTimeout: REQUEST_TIMEOUT_MS,
    http: timeouts,
    ...(tls && { https: { ...tls, ...timeouts, handshakeTimeout: REQUEST_TIMEOUT_MS } }),
    forceCloseConnections: true,
    routerOptions: { maxParamLength: MAX_PARAMETER_LENGTH },
    frameworkErrors: sendError,
    schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } },
  });
  app.server.maxConnections = maxConnections;
  if (options.sharesThreadWithCalls) paceClients(app.server);
  app.addHook('onRequest', async (_, reply) => {
    reply.headers({ 'x-content-type-options': 'nosniff', 'cache-control': 'no-store' });
  });
  app.setErrorHandler(sendError);
  app.setNotFoundHandler(notFound);
  return app;
}

/** In place of Fastify's compilers for JSON Schema, which are slow to load. Our schemas are zod's. */
function noCompiler(): never {
  throw new Error('A route has a schema, and its server no compiler for it');
}

/** Set as a prefix's own not-found handler, it comes after that prefix's hooks, such as `requireBearer`. */
export async function notFound({ method, url }: FastifyRequest): Promise<never> {
  throw new HttpError(404, 'NOT_FOUND', `There is no ${method} ${url.split('?', 1)[0]}`);
}

/** Undefined for a fault of our own, whose message is not for the client. */
function asHttpError(error: FastifyError): HttpError | undefined {
  if (error instanceof HttpError) return error;
  const { statusCode = 500, message } = error;
  if (statusCode < 400 || statusCode >= 500) return undefined;
  const name = statusCode === 400 ? 'Invalid Request' : (STATUS_CODES[statusCode] ?? 'Refused');
  return new HttpError(statusCode, name.toUpperCase().replace(/\W+/g, '_'), message);
}
