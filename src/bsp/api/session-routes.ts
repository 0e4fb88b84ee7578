import type { FastifyInstance } from 'fastify';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { InputError, parseInput } from '../../runtime/errors.js';
import { wishSchema } from '../pool/wish.js';
import { type ApiParts, CONNECTOR_ROUTE, sessionIn } from './parts.js';
import { sessionView } from './views.js';

const MAX_STAY_MS = 31 * 24 * HOUR_MS;

/** The drivers' API. */
export function addSessionRoutes(app: FastifyInstance, parts: ApiParts): void {
  const { pool, balancer, clock } = parts;
  const forDriver = { config: { access: 'driver' } } as const;

  app.get(`${CONNECTOR_ROUTE}/session`, forDriver, async (request) =>
    sessionView(sessionIn(parts, request), clock.nowMs()),
  );

  app.put(`${CONNECTOR_ROUTE}/session`, forDriver, async (request) => {
    const session = sessionIn(parts, request);
    const wish = parseInput(wishSchema, request.body, 'body');
    const nowMs = clock.nowMs();
    if (wish.departureMs < session.pluggedMs - HOUR_MS || wish.departureMs > nowMs + MAX_STAY_MS) {
      throw new InputError('body: departureMs: must be ms since 1970, from plug-in to 31 days ahead');
    }
    pool.setWish(session, wish, nowMs);
    if (session.limit) balancer.wake();
    else pool.reassess(session, nowMs);
    return sessionView(session, nowMs);
  });
}
