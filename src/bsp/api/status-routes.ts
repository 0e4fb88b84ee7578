import { z } from 'zod';
import { DAY_MS, HOUR_MS } from '../../../chaincode/rules/units.js';
import { InputError } from '../../runtime/errors.js';
import { TOKEN_ROLES } from '../access/tokens.js';
import type { History } from '../recording/sample-history.js';
import type { ApiDeps } from './route-deps.js';
import { historySchema, type MeView, meSchema, type SamplesView, samplesSchema, statusSchema } from './schemas.js';
import type { Api } from './server.js';
import { statusView } from './status.js';
import { rangeIn, rangeQuery } from './time-range.js';

const MOST_HISTORY_DAYS = 1_100;

export function addStatusRoutes(api: Api, deps: ApiDeps): void {
  const { bsp, balancer, clock, isDemo = false } = deps;
  const get = { method: 'GET', roles: ['operator'] } as const;

  api.add(
    { ...get, path: '/api/me', roles: TOKEN_ROLES, summary: 'What the token is for', answer: meSchema },
    ({ grant }): MeView | undefined =>
      grant && {
        role: grant.role,
        chargerId: grant.chargerId ?? null,
        bsp,
        nowMs: clock.nowMs(),
        isDemo,
        extension: deps.extension?.name,
      },
  );

  api.add(
    {
      ...get,
      path: '/api/status',
      roles: ['operator', 'monitor'],
      summary: 'Pool, links and alarms',
      answer: statusSchema,
    },
    () => statusView(deps),
  );

  api.add(
    {
      ...get,
      path: '/api/samples',
      summary: 'Up to two days of samples; the last hour by default',
      query: rangeQuery,
      answer: samplesSchema,
    },
    ({ query }): SamplesView => {
      const nowMs = clock.nowMs();
      const { untilMs = nowMs + 1, fromMs = untilMs - HOUR_MS } = query;
      if (untilMs - fromMs > 2 * DAY_MS) throw new InputError('query: ask for two days at most');
      return { nowMs, samples: balancer.telemetry.between(fromMs, untilMs) };
    },
  );

  api.add(
    {
      ...get,
      path: '/api/history',
      summary: 'Any range of time for a chart: its samples, or their means where they are many or no longer kept',
      query: rangeQuery,
      answer: historySchema,
    },
    ({ query }): History => {
      const { fromMs, untilMs } = rangeIn(query, clock.nowMs(), DAY_MS, MOST_HISTORY_DAYS);
      return deps.sampleHistory.between(fromMs, untilMs);
    },
  );

  const body = z.strictObject({ released: z.boolean() });
  api.add(
    {
      ...get,
      method: 'PUT',
      path: '/api/release',
      summary: 'Release the whole fleet and withdraw open bids, or resume',
      body,
      answer: body,
    },
    ({ body }) => {
      balancer.setReleased(body.released);
      return body;
    },
  );
}
