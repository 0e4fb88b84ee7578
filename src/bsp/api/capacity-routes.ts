import { z } from 'zod';
import type { CapacityRecord } from '../../../chaincode/contract/core/records.js';
import { DIRECTIONS } from '../../../chaincode/rules/bid.js';
import { recordsOf, yielding } from '../../ledger/ledger.js';
import type { ApiDeps } from './route-deps.js';
import type { Api } from './server.js';

const figure = z.number();
const terms = { sizeW: figure, priceCentsPerMWh: figure.describe('For a MW and an hour') };

const capacitySchema = z.object({
  nextGateMs: figure.nullable().describe('When the next offers close; null if the gateway makes none'),
  offers: z.array(
    z.object({
      offerId: z.string(),
      startMs: figure,
      endMs: figure,
      direction: z.enum(DIRECTIONS),
      ...terms,
      why: z.string(),
      result: z.object(terms).nullable().describe('Null until the TSO has answered; size 0 if it declined'),
      settledIsps: figure,
      coveredIsps: figure,
      feeCents: figure.describe('Earned so far'),
      lostCents: figure.describe('Cut for a shortfall, or forfeited with a failed ISP'),
    }),
  ),
});
export type CapacityView = z.output<typeof capacitySchema>;

export function addCapacityRoutes(api: Api, { balancer, ledger, bsp, clock }: ApiDeps): void {
  api.add(
    {
      method: 'GET',
      roles: ['operator'],
      path: '/api/capacity',
      summary: "The last week's offers of capacity, with their grounds, awards and fees",
      answer: capacitySchema,
    },
    async (): Promise<CapacityView> => {
      const offers = balancer.awards.all();
      const records: CapacityRecord[] = [];
      if (offers[0])
        for await (const record of recordsOf(yielding(ledger), 'capacity', { bsp, fromMs: offers[0].startMs }))
          records.push({ ...record, shares: [] });
      return {
        nextGateMs: balancer.seller?.nextGateMs(clock.nowMs()) ?? null,
        offers: offers.map((offer) => {
          const { startMs, endMs, direction } = offer;
          const own = records.filter((one) => one.atMs >= startMs && one.atMs < endMs && one[direction].awardedW > 0);
          const sum = (part: (record: CapacityRecord) => number): number =>
            own.reduce((total, record) => total + part(record), 0);
          const forfeitedCents = sum((record) => (record.forfeitedCents > 0 ? record[direction].feeCents : 0));
          return {
            ...offer,
            settledIsps: own.length,
            coveredIsps: sum((record) => Number(record[direction].coveredW === record[direction].awardedW)),
            feeCents: sum((record) => record[direction].feeCents) - forfeitedCents,
            lostCents: sum((record) => record[direction].shortfallCents) + forfeitedCents,
          };
        }),
      };
    },
  );
}
