import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Journal } from '../../ledger/outbox.js';
import type { RulebookAt } from '../../ledger/rulebook-cache.js';
import type { LinkStatus } from '../../market/mqtt-link.js';
import type { Clock } from '../../runtime/clock.js';
import { InputError, parseInput } from '../../runtime/errors.js';
import type { ChargerRegistry } from '../access/charger-registry.js';
import type { Balancer } from '../balancer.js';
import { roomDown, roomUp } from '../planning/room.js';
import type { Pool } from '../pool/pool.js';
import { type Session, statusOf } from '../pool/session.js';
import { wishSchema } from '../pool/wish.js';
import { HttpError } from './server.js';
import { bidView, type ChargerView, chargerView, sessionView } from './views.js';

const MAX_STAY_MS = 31 * 24 * HOUR_MS;
const MAX_PAGE_SIZE = 1_000;
/** The sample tick has stalled when this many are overdue. */
const MAX_OVERDUE_SAMPLES = 10;

const pageSchema = z.strictObject({
  after: z.string().default(''),
  limit: z.coerce.number().int().min(1).max(MAX_PAGE_SIZE).default(100),
});
const chargerPathSchema = z.object({ id: z.string() });
const connectorPathSchema = chargerPathSchema.extend({ connectorId: z.coerce.number().int() });

export interface ApiParts {
  readonly bsp: string;
  readonly registry: ChargerRegistry;
  readonly pool: Pool;
  readonly balancer: Balancer;
  readonly journal: Journal;
  readonly linkStatus: () => LinkStatus;
  readonly rulebookAt: RulebookAt;
  readonly clock: Clock;
}

export function addRoutes(app: FastifyInstance, parts: ApiParts): void {
  const { registry, pool, balancer, journal, rulebookAt, clock } = parts;
  const viewOf = (id: string): ChargerView =>
    chargerView(pool.charger(id), clock.nowMs(), rulebookAt(clock.nowMs()).staleMs);
  const sessionIn = (request: FastifyRequest): Session => {
    const { id: chargerId, connectorId } = parseInput(connectorPathSchema, request.params, 'path');
    const session = pool.sessionOn({ chargerId, connectorId });
    if (session === null) throw new HttpError(404, 'no vehicle is charging at this connector');
    return session;
  };

  app.get('/healthz', { config: { access: 'anyone' } }, async () => {
    journal.status();
    const overdueMs = clock.nowMs() - (balancer.lastMeasurement?.tMs ?? clock.nowMs());
    if (overdueMs > MAX_OVERDUE_SAMPLES * rulebookAt(clock.nowMs()).sampleMs)
      throw new HttpError(503, 'sampling has stalled');
    return { ok: true };
  });

  app.get('/api/status', async () => statusView(parts));

  app.get('/api/bids', async () => ({ bids: balancer.bids.all().map(bidView) }));

  app.get('/api/chargers', async (request) => {
    const { after, limit } = parseInput(pageSchema, request.query, 'query');
    const ids = registry.idsAfter(after, limit + 1);
    return { chargers: ids.slice(0, limit).map(viewOf), next: ids.length > limit ? ids[limit - 1] : null };
  });

  app.get('/api/chargers/:id', async (request) => {
    const { id } = parseInput(chargerPathSchema, request.params, 'path');
    if (!registry.get(id)) throw new HttpError(404, 'no charger is registered under this id');
    return viewOf(id);
  });

  const sessionRoute = '/api/chargers/:id/connectors/:connectorId/session';
  app.get(sessionRoute, { config: { access: 'driver' } }, async (request) =>
    sessionView(sessionIn(request), clock.nowMs()),
  );

  app.put(sessionRoute, { config: { access: 'driver' } }, async (request) => {
    const session = sessionIn(request);
    const wish = parseInput(wishSchema, request.body, 'body');
    const nowMs = clock.nowMs();
    if (wish.departureMs < session.pluggedMs - HOUR_MS || wish.departureMs > nowMs + MAX_STAY_MS) {
      throw new InputError('body: departureMs: must be ms since 1970, from plug-in to 31 days ahead');
    }
    pool.setWish(session, wish, nowMs);
    if (session.limit) balancer.wake();
    return sessionView(session, nowMs);
  });
}

function statusView({ bsp, pool, balancer, journal, linkStatus, rulebookAt, clock }: ApiParts): object {
  const nowMs = clock.nowMs();
  const rulebook = rulebookAt(nowMs);
  const members = pool.members(nowMs, nowMs, rulebook.staleMs);
  const stretch = { nowMs, fromMs: nowMs, untilMs: nowMs + rulebook.ispMs };
  const byStatus = { 1: 0, 2: 0, 3: 0, 4: 0 };
  for (const session of members) byStatus[statusOf(session, nowMs) ?? 4] += 1;
  const { follower, lastMeasurement, lastPrices, commandsSent } = balancer;
  const link = linkStatus();
  const refused = { ...link.refused, ...follower.refused, stale: link.refused.stale + follower.refused.stale };
  return {
    bsp,
    nowMs,
    rulebook: rulebook.name,
    pool: {
      poolW: lastMeasurement?.poolW ?? null,
      deltaW: lastMeasurement?.deltaW ?? null,
      roomUpW: roomUp(members, stretch).roomW,
      roomDownW: roomDown(members, stretch).roomW,
      sessions: pool.sessions.size,
      byStatus,
      commandsSent,
    },
    tso: { ...link, refused, silent: follower.isTsoSilent(nowMs), setpointW: follower.setpointW, lastPrices },
    ledger: journal.status(),
  };
}
