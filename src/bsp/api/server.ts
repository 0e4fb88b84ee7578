import Fastify, { type FastifyError, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { Refusal } from '../../../chaincode/contract/core/refusal.js';
import { LedgerUnreachable } from '../../ledger/ledger.js';
import type { Clock } from '../../runtime/clock.js';
import { InputError, parseInput } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import { StorageError } from '../../runtime/sqlite.js';
import type { Grant, TokenRole, Tokens } from '../access/tokens.js';

const MAX_BODY_BYTES = 16 * 1024;
const REQUEST_TIMEOUT_MS = 10_000;

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data:; manifest-src 'self'; worker-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-store',
};

export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

/** JSON has a schema, and anything else a media type. */
type Answer =
  { readonly answer: z.ZodType; readonly mediaType?: never } | { readonly answer?: never; readonly mediaType: string };

export type Route<Query extends z.ZodType = z.ZodType, Body extends z.ZodType = z.ZodType> = Answer & {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** A driver's token opens only paths whose `:id` is its own charger. */
  readonly path: string;
  readonly roles: readonly TokenRole[] | 'anyone';
  readonly summary: string;
  readonly query?: Query;
  readonly body?: Body;
  readonly status?: number;
  readonly bodyLimit?: number;
};

export interface Asked<Query = unknown, Body = unknown> {
  readonly params: unknown;
  readonly query: Query;
  readonly body: Body;
  readonly grant: Grant | undefined;
  readonly reply: FastifyReply;
}

/** An HTTP server on which every route names its roles and its schemas. Errors are `{ error }`. */
export class Api {
  readonly routes: Route[] = [];
  readonly app: FastifyInstance = Fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    forceCloseConnections: true,
    // These come before any hook or handler.
    frameworkErrors(error, _request, reply): void {
      const cause =
        error.code === 'FST_ERR_BAD_URL' ? 'it has a % that starts no valid escape' : 'a part of it is too long';
      (reply as FastifyReply)
        .code(error.statusCode ?? 400)
        .headers(HEADERS)
        .send({ error: `path: ${cause}` });
    },
  });
  private readonly grants = new WeakMap<FastifyRequest, Grant>();

  constructor(
    private readonly tokens: Tokens,
    private readonly clock: Clock,
    logger: Logger,
  ) {
    this.app.addHook('onRequest', async (_request, reply) => void reply.headers(HEADERS));
    this.app.setNotFoundHandler((request) => {
      this.grantOf(request);
      throw new HttpError(404, 'there is no such route');
    });
    this.app.setErrorHandler((error: FastifyError, request, reply) => {
      const statusCode = statusOf(error);
      if (statusCode === 500)
        logger.error({ route: request.routeOptions.url, fault: error.message }, 'a request failed');
      if (statusCode === 401) reply.header('WWW-Authenticate', 'Bearer');
      return reply
        .code(statusCode)
        .type('application/json')
        .send({ error: statusCode === 500 ? 'the gateway failed; see its log' : causeOf(error) });
    });
  }

  add<Query extends z.ZodType, Body extends z.ZodType>(
    route: Route<Query, Body>,
    handle: (asked: Asked<z.output<Query>, z.output<Body>>) => unknown,
  ): void {
    this.routes.push(route);
    this.app.route({
      method: route.method,
      url: route.path,
      bodyLimit: route.bodyLimit,
      onRequest: async (request) => this.authorise(request, route),
      handler: async (request, reply) => {
        const query = (route.query && parseInput(route.query, request.query, 'query')) as z.output<Query>;
        const body = (route.body && parseInput(route.body, request.body, 'body')) as z.output<Body>;
        reply.code(route.status ?? 200).type(route.mediaType ?? 'application/json');
        return handle({ params: request.params, query, body, grant: this.grants.get(request), reply });
      },
    });
  }

  private grantOf(request: FastifyRequest): Grant {
    const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    const grant = token === undefined ? undefined : this.tokens.grantOf(token, this.clock.nowMs());
    if (grant === undefined) throw new HttpError(401, 'send a valid token as "Authorization: Bearer TOKEN"');
    return grant;
  }

  private authorise(request: FastifyRequest, { roles }: Route): void {
    if (roles === 'anyone') return;
    const grant = this.grantOf(request);
    if (!roles.includes(grant.role))
      throw new HttpError(403, `this route is for ${roles.join(' and ')}, and the token is for ${grant.role}`);
    const { id = grant.chargerId } = request.params as { id?: string };
    if (grant.role === 'driver' && grant.chargerId !== id)
      throw new HttpError(403, "a driver's token opens only its own charger");
    this.grants.set(request, grant);
  }
}

function statusOf(error: FastifyError): number {
  if (error instanceof Refusal) return error.code === 'not-found' ? 404 : 400;
  if (error instanceof LedgerUnreachable || (error instanceof StorageError && error.mayPass)) return 503;
  return error instanceof InputError ? 400 : (error.statusCode ?? 500);
}

function causeOf(error: Error): string {
  if (error instanceof StorageError) return `the gateway cannot store this now; try again: ${error.message}`;
  return error instanceof LedgerUnreachable ? `the ledger does not answer: ${error.message}` : error.message;
}
