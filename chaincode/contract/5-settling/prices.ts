import { fillPrices, NO_PRICES, type PublishedPrices, publishedPricesSchema } from '../../rules/money.js';
import { timeSchema } from '../../rules/units.js';
import { bspNames } from '../1-parties/register.js';
import { rulebookHistory, rulebookIn, rulebookOfPeriod } from '../1-parties/rulebooks.js';
import { reasonSchema, recordAmendment } from '../core/amendment.js';
import { transaction, type WriteContext } from '../core/operation.js';
import { EVERY_BSP } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import { borrowersOf, loadPrices, savePrices } from './price-book.js';
import { settleIsp } from './settlement.js';

const FIELDS = ['upCentsPerMWh', 'downCentsPerMWh', 'penaltyCentsPerMWh'] as const;

function merge(prices: PublishedPrices, before: PublishedPrices): PublishedPrices {
  return { ...fillPrices(prices, before), penaltyCentsPerMWh: prices.penaltyCentsPerMWh ?? before.penaltyCentsPerMWh };
}

async function publishPrices(context: WriteContext, ispStartMs: number, prices: PublishedPrices): Promise<void> {
  const { store } = context;
  await savePrices(store, ispStartMs, prices);
  const history = await rulebookHistory(store);
  const borrowersMs = (await borrowersOf(store, ispStartMs)).filter(
    (tMs) => rulebookIn(history, tMs)?.missingPrice === 'last-known',
  );
  for (const startMs of [ispStartMs, ...borrowersMs])
    for (const bsp of await bspNames(store)) await settleIsp(context, bsp, startMs);
}

/** A direction that had no price may get one later. Changing one takes a correction. */
export const logPrices = transaction({
  roles: ['tso'],
  args: publishedPricesSchema.extend({ ispStartMs: timeSchema }),
  async run(context, { ispStartMs, ...prices }): Promise<void> {
    await rulebookOfPeriod(context.store, 'ispMs', ispStartMs);
    const before: PublishedPrices = (await loadPrices(context.store, ispStartMs))?.published ?? NO_PRICES;
    for (const field of FIELDS) {
      if (typeof prices[field] === 'number' && typeof before[field] === 'number')
        throw new Refusal('conflict', `${field} of this ISP is logged already`);
    }
    await publishPrices(context, ispStartMs, merge(prices, before));
  },
});

/** A null leaves that direction as it is. */
export const correctPrices = transaction({
  roles: ['tso'],
  args: publishedPricesSchema.extend({ ispStartMs: timeSchema, reason: reasonSchema }),
  async run(context, { ispStartMs, reason, ...prices }): Promise<void> {
    const before = (await loadPrices(context.store, ispStartMs))?.published;
    if (before === undefined) throw new Refusal('not-found', `no ISP with prices starts at ${ispStartMs}`);
    const after = merge(prices, before);
    if (FIELDS.every((field) => after[field] === before[field]))
      throw new Refusal('conflict', 'those are its prices already');
    recordAmendment(context, { bsp: EVERY_BSP, atMs: ispStartMs, reason, change: { type: 'prices', before, after } });
    await publishPrices(context, ispStartMs, after);
  },
});
