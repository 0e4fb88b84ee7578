import { presentRoomW } from '../planning/forecast.js';
import { statusOf } from '../pool/status.js';
import { fitnessOf } from '../pool/track-record.js';
import { alarmsOf } from './alarms.js';
import type { ApiParts } from './parts.js';
import type { StatusView } from './schemas.js';

export function statusView({
  bsp,
  registry,
  pool,
  balancer,
  journal,
  board,
  linkStatus,
  rulebookAt,
  clock,
}: ApiParts): StatusView {
  const nowMs = clock.nowMs();
  const rulebook = rulebookAt(nowMs);
  const members = pool.members(nowMs, nowMs, rulebook.staleMs);
  const room = presentRoomW(members.active);
  const byStatus = { 1: 0, 2: 0, 3: 0, 4: 0 };
  for (const { session } of members.all) byStatus[statusOf(session, nowMs) ?? 4] += 1;
  const chargers = { registered: registry.count(), online: 0, unfit: 0, unknown: registry.strangers.all().length };
  for (const { protocol, record } of pool.chargers.values()) {
    if (protocol === null) continue;
    chargers.online += 1;
    if (fitnessOf(record, nowMs) === 'unfit') chargers.unfit += 1;
  }
  const { follower, lastMeasurement, lastPrices, commandsSent } = balancer;
  const [link, outbox] = [linkStatus(), journal.status()];
  const refused = { ...link.refused, ...follower.refused, stale: link.refused.stale + follower.refused.stale };
  const status = {
    bsp,
    nowMs,
    rulebook: rulebook.name,
    ispMs: rulebook.ispMs,
    released: balancer.isReleased,
    pool: {
      poolW: lastMeasurement?.poolW ?? null,
      deltaW: lastMeasurement?.deltaW ?? null,
      roomUpW: room.upW,
      roomDownW: room.downW,
      sessions: pool.sessions.size,
      byStatus,
      commandsSent,
    },
    chargers,
    tso: { ...link, refused, silent: follower.isTsoSilent(nowMs), setpointW: follower.setpointW, lastPrices },
    ledger: { ...outbox, fault: outbox.fault ?? board.fault, reconciling: balancer.isReconciling },
    storageFault: balancer.storageFault,
    witnesses: balancer.witnesses.counts,
    restrictions: balancer.restrictions.all.filter(({ fromMs, untilMs }) => untilMs > Math.max(fromMs, nowMs)),
  };
  const stranded = [...new Set(pool.troubles(nowMs).map(({ charger }) => charger.id))];
  return { ...status, alarms: alarmsOf(status, balancer.telemetry.samplesOutOfBand, stranded) };
}
