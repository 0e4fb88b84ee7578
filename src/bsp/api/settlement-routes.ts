import { z } from 'zod';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { explainIsp } from '../../audit/explain.js';
import { ispsSoFar } from '../../audit/isp-summary.js';
import { ispAt } from '../../audit/search.js';
import { yielding } from '../../ledger/ledger.js';
import { csv } from '../../report/csv.js';
import { zoneSchema } from '../access/standing-wish.js';
import { type EarningsView, earningsReport, earningsRows, earningsSchema } from '../recording/earnings-report.js';
import { chargersByAssetAt } from '../recording/ended-sessions.js';
import { explanationSchema, ispsSchema, ownVehiclesSchema } from './ledger-schemas.js';
import type { ApiDeps } from './route-deps.js';
import { timeQuery } from './schemas.js';
import type { Api } from './server.js';
import { rangeIn, rangeQuery } from './time-range.js';

const [MOST_ISP_DAYS, MOST_EARNINGS_DAYS] = [32, 400];

const sampleQuery = z.strictObject({ tMs: timeQuery });
const earningsQuery = rangeQuery.extend({
  per: z.enum(['day', 'month']).default('day'),
  zone: zoneSchema.optional().describe('Of the days and months; gateway.planning.zone without it'),
});

/** This BSP's own verdicts and money, as the ledger has them. */
export function addSettlementRoutes(api: Api, deps: ApiDeps): void {
  const { bsp, earnings, balancer, database, settings, clock } = deps;
  const ledger = yielding(deps.ledger);
  const get = { method: 'GET', roles: ['operator'] } as const;

  api.add(
    {
      ...get,
      path: '/api/isps',
      roles: ['operator', 'tso'],
      summary: `Verdicts and earnings by ISP, for up to ${MOST_ISP_DAYS} days; the last day by default`,
      query: rangeQuery.loose(),
      answer: ispsSchema,
    },
    async ({ query }) => ({
      isps: await ispsSoFar(ledger, { bsp, ...rangeIn(query, clock.nowMs(), DAY_MS, MOST_ISP_DAYS) }),
    }),
  );

  api.add(
    {
      ...get,
      path: '/api/isps/verdict',
      roles: ['operator', 'tso'],
      summary: 'Why the ISP at a time passed or failed, sample by sample',
      query: sampleQuery,
      answer: explanationSchema,
    },
    async ({ query }) => explainIsp(ledger, bsp, await ispAt(ledger, query.tMs)),
  );

  api.add(
    {
      ...get,
      path: '/api/isps/vehicles',
      summary: "Each vehicle's part in one sample, with its charger",
      query: sampleQuery,
      answer: ownVehiclesSchema,
    },
    async ({ query: { tMs } }) => {
      const assets = await ledger.query('getAssetDeltas', { bsp, tMs });
      const chargers = chargersByAssetAt(database, tMs);
      for (const { asset, chargerId } of balancer.sessionLog.listings.values()) chargers.set(asset, chargerId);
      return { assets: assets.map((one) => ({ ...one, chargerId: chargers.get(one.asset) ?? null })) };
    },
  );

  const report = ({
    per,
    zone = settings.planning.zone,
    ...range
  }: z.output<typeof earningsQuery>): Promise<EarningsView> =>
    earningsReport(
      { ledger, bsp, earnings },
      { ...rangeIn(range, clock.nowMs(), 31 * DAY_MS, MOST_EARNINGS_DAYS), per, zone },
    );
  api.add(
    {
      ...get,
      path: '/api/earnings',
      summary: `Earnings by day or month, gross and net, for up to ${MOST_EARNINGS_DAYS} days; the last 31 by default`,
      query: earningsQuery,
      answer: earningsSchema,
    },
    ({ query }) => report(query),
  );

  const decimalMark = z.enum(['.', ',']).default('.').describe('With a comma, semicolons separate the cells');
  api.add(
    {
      ...get,
      path: '/api/earnings.csv',
      summary: 'The same for a spreadsheet',
      query: earningsQuery.extend({ decimalMark }),
      mediaType: 'text/csv',
    },
    async ({ query }) => {
      const rows = earningsRows(await report(query), query.per);
      return `${csv(rows, query.decimalMark === ',' ? ';' : ',', query.decimalMark)}\n`;
    },
  );
}
