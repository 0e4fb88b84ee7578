import Fastify, { type FastifyError, type FastifyInstance, type FastifyRequest } from 'fastify';
import type { Clock } from '../../runtime/clock.js';
import { InputError } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import type { Tokens } from '../access/tokens.js';

const MAX_BODY_BYTES = 16 * 1024;
const REQUEST_TIMEOUT_MS = 10_000;

export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

/** `driver` routes name a charger as `:id`, and are open to that charger's driver and to the operator. */
export type Access = 'anyone' | 'operator' | 'driver' | 'witness';

declare module 'fastify' {
  interface FastifyContextConfig {
    access?: Access;
  }
}

/** An HTTP server whose every route needs the operator's token unless it says otherwise. Errors are `{ error }`. */
export function createApiServer(tokens: Tokens, clock: Clock, logger: Logger): FastifyInstance {
  const app = Fastify({ bodyLimit: MAX_BODY_BYTES, requestTimeout: REQUEST_TIMEOUT_MS, forceCloseConnections: true });
  app.addHook('onRequest', async (request) => authorise(request, tokens, clock.nowMs()));
  app.setNotFoundHandler(() => {
    throw new HttpError(404, 'there is no such route');
  });
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const statusCode = error instanceof InputError ? 400 : (error.statusCode ?? 500);
    if (statusCode === 500) logger.error({ route: request.routeOptions.url, fault: error.message }, 'a request failed');
    if (statusCode === 401) reply.header('WWW-Authenticate', 'Bearer');
    return reply
      .code(statusCode)
      .send({ error: statusCode === 500 ? 'the gateway failed; see its log' : error.message });
  });
  return app;
}

function authorise(request: FastifyRequest, tokens: Tokens, nowMs: number): void {
  const access = request.routeOptions.config.access ?? 'operator';
  if (access === 'anyone') return;
  const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  const grant = token === undefined ? undefined : tokens.grantOf(token, nowMs);
  if (grant === undefined) throw new HttpError(401, 'send a valid token as "Authorization: Bearer TOKEN"');
  if (grant.role === 'operator' || (grant.role === 'witness' && access === 'witness')) return;
  if (grant.role !== 'driver' || access !== 'driver' || grant.chargerId !== (request.params as { id?: string }).id) {
    throw new HttpError(403, "a driver's token opens only the sessions of its own charger");
  }
}
