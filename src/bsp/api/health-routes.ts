import { setTimeout } from 'node:timers/promises';
import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { z } from 'zod';
import type { ApiParts } from './parts.js';
import type { StatusView } from './schemas.js';
import { type Api, HttpError } from './server.js';
import { statusView } from './status.js';

/** The sample tick has stalled when this many are overdue. */
const MAX_OVERDUE_SAMPLES = 10;
const LEDGER_PATIENCE_MS = 3_000;
/** Anyone may ask, so an answer serves for this long. */
const READINESS_LIFE_MS = 1_000;

const readinessSchema = z.object({ ok: z.boolean(), broker: z.boolean(), ledger: z.boolean(), storage: z.boolean() });
type Readiness = z.output<typeof readinessSchema>;

export function addHealthRoutes(api: Api, parts: ApiParts): void {
  const { balancer, journal, rulebookAt, clock } = parts;
  const open = { method: 'GET', roles: 'anyone' } as const;
  api.add({ ...open, path: '/healthz', summary: '200 while the database answers and samples are taken' }, () => {
    journal.status();
    const overdueMs = clock.nowMs() - (balancer.lastMeasurement?.tMs ?? clock.nowMs());
    if (overdueMs > MAX_OVERDUE_SAMPLES * rulebookAt(clock.nowMs()).sampleMs)
      throw new HttpError(503, 'sampling has stalled');
    return { ok: true };
  });

  let last: { atMs: number; readiness: Promise<Readiness> } | undefined;
  api.add(
    {
      ...open,
      path: '/readyz',
      summary: '200 when broker, ledger and storage all work, and else 503',
      answer: readinessSchema,
    },
    async ({ reply }) => {
      const atMs = clock.nowMs();
      if (last === undefined || Math.abs(atMs - last.atMs) >= READINESS_LIFE_MS)
        last = { atMs, readiness: readinessOf(parts) };
      const readiness = await last.readiness;
      return reply.code(readiness.ok ? 200 : 503).send(readiness);
    },
  );

  let processMetrics: Registry | undefined;
  const mediaType = Registry.PROMETHEUS_CONTENT_TYPE;
  api.add({ ...open, path: '/metrics', roles: ['monitor', 'operator'], summary: 'For Prometheus', mediaType }, () => {
    // Started by the first scrape, since watching the event loop has a cost.
    if (processMetrics === undefined) {
      processMetrics = new Registry();
      collectDefaultMetrics({ register: processMetrics });
    }
    return Registry.merge([metricsOf(statusView(parts)), processMetrics]).metrics();
  });
}

async function readinessOf({ board, balancer, linkStatus }: ApiParts): Promise<Readiness> {
  const answered = board.refresh().then(() => board.fault === null);
  const checks = {
    broker: linkStatus().connected,
    storage: balancer.probeStorage(),
    ledger: await Promise.race([answered, setTimeout(LEDGER_PATIENCE_MS, false, { ref: false })]),
  };
  return { ok: Object.values(checks).every(Boolean), ...checks };
}

function metricsOf({ pool, chargers, tso, ledger, witnesses, alarms }: StatusView): Registry {
  const registry = new Registry();
  /** An unknown figure is left out, since it is not zero. */
  const add = (
    name: string,
    help: string,
    value: number | null | [label: string, Readonly<Record<string, number>>],
  ): void => {
    if (value === null) return;
    const [label, values] = typeof value === 'number' ? [null, { '': value }] : value;
    const options = { name: `afrr_${name}`, help, labelNames: label ? [label] : [], registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [key, figure] of Object.entries(values)) metric.inc(label ? { [label]: key } : {}, figure);
  };
  add('pool_watts', "The pool's power; charging is negative", pool.poolW);
  add('delta_watts', 'The change of power that is delivered', pool.deltaW);
  add('setpoint_watts', 'The change of power that is asked', tso.setpointW);
  add('room_watts', 'How far the pool can move now', ['direction', { up: pool.roomUpW, down: pool.roomDownW }]);
  add('vehicles', 'Vehicles with permission', ['status', pool.byStatus]);
  add('chargers', 'Chargers', ['state', chargers]);
  add('commands_total', 'Limits and releases sent', pool.commandsSent);
  add('tso_heard', '1 while setpoints arrive', Number(!tso.silent));
  add('tso_refused_total', 'Refused messages on the TSO link', ['reason', tso.refused]);
  add('ledger_up', '1 while the ledger answers', Number(ledger.fault === null));
  add('outbox_submissions', 'Submissions in the outbox', [
    'state',
    { pending: ledger.pending, refused: ledger.refused },
  ]);
  add('statements_total', "Witnesses' statements", ['outcome', witnesses]);
  add('alarm', '1 for each alarm that is raised', ['id', Object.fromEntries(alarms.map(({ id }) => [id, 1]))]);
  return registry;
}
