import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { parseInput } from '../../runtime/errors.js';
import type { RegisteredCharger } from '../access/charger-registry.js';
import type { LimitOutcome } from '../edge.js';
import type { Connection } from '../ocpp/connection.js';
import { obstacleToTrial } from '../pool/trial.js';
import { type ApiParts, CONNECTOR_ROUTE, chargerIn, connectorIn, sessionIn } from './parts.js';
import { HttpError } from './server.js';
import { type ChargerView, chargerView } from './views.js';

const MAX_PAGE_SIZE = 1_000;
/** Longer than a test takes with a usable meter. */
const FAST_METER_MS = 600_000;

const pageSchema = z.strictObject({
  after: z.string().default(''),
  limit: z.coerce.number().int().min(1).max(MAX_PAGE_SIZE).default(100),
});
const traceSchema = z.strictObject({ after: z.coerce.number().int().default(0) });
const testSchema = z.strictObject({ ownerAgrees: z.boolean().default(false) }).prefault({});

export function addChargerRoutes(app: FastifyInstance, parts: ApiParts): void {
  const { registry, pool, edge, rulebookAt, clock } = parts;
  const viewOf = (registered: RegisteredCharger): ChargerView =>
    chargerView(registered, pool.charger(registered.id), clock.nowMs(), rulebookAt(clock.nowMs()).staleMs);
  const connectionOf = (chargerId: string): Connection => {
    const connection = edge.connectionOf(chargerId);
    if (connection === undefined) throw new HttpError(409, 'the charger is offline');
    return connection;
  };

  app.get('/api/chargers', async (request) => {
    const { after, limit } = parseInput(pageSchema, request.query, 'query');
    const ids = registry.idsAfter(after, limit + 1);
    return {
      chargers: ids.slice(0, limit).map((id) => viewOf(registry.require(id))),
      next: ids.length > limit ? ids[limit - 1] : null,
    };
  });

  app.get('/api/unknown-chargers', async () => ({ chargers: registry.strangers.all() }));

  app.get('/api/chargers/:id', async (request) => viewOf(chargerIn(parts, request)));

  app.get('/api/chargers/:id/trace', async (request) => {
    const { after } = parseInput(traceSchema, request.query, 'query');
    return { frames: edge.stationOf(chargerIn(parts, request).id).trace.read(after, clock.nowMs()) };
  });

  app.post(`${CONNECTOR_ROUTE}/start`, async (request) => {
    const { chargerId, connectorId } = connectorIn(parts, request);
    return answerOf(await connectionOf(chargerId).remoteStart(connectorId));
  });

  app.post(`${CONNECTOR_ROUTE}/stop`, async (request) => {
    const { chargerId, connectorId } = sessionIn(parts, request);
    const connection = connectionOf(chargerId);
    const transaction = edge.stationOf(chargerId).connectors.get(connectorId)?.transaction;
    return answerOf(transaction ? await connection.remoteStop(transaction) : 'rejected');
  });

  app.post(`${CONNECTOR_ROUTE}/test`, async (request, reply) => {
    const session = sessionIn(parts, request);
    const charger = pool.charger(session.chargerId);
    const { ownerAgrees } = parseInput(testSchema, request.body, 'body');
    if (charger.trial?.session) throw new HttpError(409, 'a test of this charger is running');
    const lacksPermission = session.wish === null && !ownerAgrees;
    const obstacle = lacksPermission ? "the session has no owner's permission" : obstacleToTrial(session, charger);
    if (obstacle !== null) throw new HttpError(409, obstacle);
    connectionOf(charger.id).keepMeterFast(clock.nowMs() + FAST_METER_MS);
    pool.startTrial(session, clock.nowMs());
    return reply.code(202).send(charger.trial?.report);
  });

  app.get('/api/chargers/:id/test', async (request) => {
    const { trial } = pool.charger(chargerIn(parts, request).id);
    if (trial === null) throw new HttpError(404, 'this charger has had no test since the gateway started');
    return trial.report;
  });
}

function answerOf(outcome: LimitOutcome): { accepted: boolean } {
  if (outcome === 'unanswered') throw new HttpError(504, 'the charger did not answer');
  return { accepted: outcome === 'accepted' };
}
