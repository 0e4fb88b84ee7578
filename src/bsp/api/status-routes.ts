import type { FastifyInstance } from 'fastify';
import { presentRoomW } from '../planning/forecast.js';
import { statusOf } from '../pool/session.js';
import type { ApiParts } from './parts.js';
import { HttpError } from './server.js';

/** The sample tick has stalled when this many are overdue. */
const MAX_OVERDUE_SAMPLES = 10;

export function addStatusRoutes(app: FastifyInstance, parts: ApiParts): void {
  const { balancer, journal, rulebookAt, clock } = parts;
  app.get('/healthz', { config: { access: 'anyone' } }, async () => {
    journal.status();
    const overdueMs = clock.nowMs() - (balancer.lastMeasurement?.tMs ?? clock.nowMs());
    if (overdueMs > MAX_OVERDUE_SAMPLES * rulebookAt(clock.nowMs()).sampleMs)
      throw new HttpError(503, 'sampling has stalled');
    return { ok: true };
  });

  app.get('/api/status', async () => statusView(parts));
}

function statusView({ bsp, pool, balancer, journal, linkStatus, rulebookAt, clock }: ApiParts): object {
  const nowMs = clock.nowMs();
  const rulebook = rulebookAt(nowMs);
  const members = pool.members(nowMs, nowMs, rulebook.staleMs);
  const room = presentRoomW(members);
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
      roomUpW: room.upW,
      roomDownW: room.downW,
      sessions: pool.sessions.size,
      byStatus,
      commandsSent,
    },
    tso: { ...link, refused, silent: follower.isTsoSilent(nowMs), setpointW: follower.setpointW, lastPrices },
    ledger: journal.status(),
    witnesses: balancer.witnesses.counts,
    restrictions: balancer.restrictions.all.filter(({ untilMs }) => untilMs > nowMs),
  };
}
