import { setTimeout } from 'node:timers/promises';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { z } from 'zod';
import { probeStorage } from '../storage/write-check.js';
import { metricsOf } from './metrics.js';
import type { ApiDeps } from './route-deps.js';
import { type Api, HttpError } from './server.js';

const LEDGER_PATIENCE_MS = 3_000;
/** Anyone may ask, so an answer serves for this long. */
const READINESS_LIFE_MS = 1_000;

const readinessSchema = z.object({ ok: z.boolean(), broker: z.boolean(), ledger: z.boolean(), storage: z.boolean() });
type Readiness = z.output<typeof readinessSchema>;

export function addHealthRoutes(api: Api, deps: ApiDeps): void {
  const { jobs, clock } = deps;
  const open = { method: 'GET', roles: 'anyone' } as const;
  const answer = z.object({ ok: z.literal(true) });
  api.add(
    { ...open, path: '/healthz', summary: '200 while no recurring job has stalled, and else 503', answer },
    () => {
      const stalled = jobs.report().filter(({ isStalled }) => isStalled);
      // Anyone may ask, so the causes are left to the alarms.
      if (stalled.length > 0) throw new HttpError(503, `stalled: ${stalled.map(({ name }) => name).join(', ')}`);
      return { ok: true };
    },
  );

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
        last = { atMs, readiness: readinessOf(deps) };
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
    return Registry.merge([metricsOf(deps), processMetrics]).metrics();
  });
}

async function readinessOf({ board, database, linkStatus, clock }: ApiDeps): Promise<Readiness> {
  const answered = board.refresh().then(() => board.fault === null);
  const checks = {
    broker: linkStatus().connected,
    storage: probeStorage(database, clock.nowMs()),
    ledger: await Promise.race([answered, setTimeout(LEDGER_PATIENCE_MS, false, { ref: false })]),
  };
  return { ok: Object.values(checks).every(Boolean), ...checks };
}
