import { transaction } from '../contract/core/operation.js';
import { Refusal } from '../contract/core/refusal.js';
import type { Workspace } from '../contract/core/workspace.js';
import { amountCentsOf, applicablePrices, fillPrices, NO_PRICES, type Prices, pricesSchema } from '../rules/money.js';
import { timeSchema } from '../rules/units.js';
import { rewardDrivers } from './accounts.js';
import { keys } from './keys.js';
import { registeredParties } from './register.js';
import { rulebookAt, rulebookOfPeriod } from './rulebooks.js';

interface IspPrices {
  readonly ispStartMs: number;
  readonly published: Prices;
  /** Each direction's latest price from the ISPs before. */
  readonly lastKnown: Prices;
}

/** Settles once, as soon as both the energy and the prices that it needs are there. */
export async function settleIsp(store: Workspace, bsp: string, ispStartMs: number): Promise<void> {
  const energy = await store.getRecord('energy', ispStartMs, bsp);
  const logged = await store.get<IspPrices>(keys.prices(ispStartMs));
  if (!energy || !logged || (await store.getRecord('settlement', ispStartMs, bsp))) return;
  const prices = applicablePrices(await rulebookAt(store, ispStartMs), logged.published, logged.lastKnown);
  const amountCents = amountCentsOf(energy, prices);
  if (amountCents === null) return;
  const { evidence } = energy;
  const settlement = { kind: 'settlement', bsp, atMs: ispStartMs, evidence, logs: [], ...prices, amountCents } as const;
  store.putRecord(settlement);
  await rewardDrivers(store, settlement);
}

/** A price is never changed, but a direction that had none may get one later. */
export const logPrices = transaction({
  roles: ['tso'],
  args: pricesSchema.extend({ ispStartMs: timeSchema }),
  async run({ store }, { ispStartMs, ...prices }): Promise<void> {
    const rulebook = await rulebookOfPeriod(store, 'ispMs', ispStartMs);
    const before = await store.get<IspPrices>(keys.prices(ispStartMs));
    for (const direction of ['upCentsPerMWh', 'downCentsPerMWh'] as const) {
      if (prices[direction] !== null && (before?.published[direction] ?? null) !== null) {
        throw new Refusal('conflict', `${direction} of this ISP is logged already`);
      }
    }
    const latest = await store.get<IspPrices>(keys.latestPrices);
    const isLatest = latest === undefined || latest.ispStartMs <= ispStartMs;
    const previous = isLatest ? latest : await store.get<IspPrices>(keys.prices(ispStartMs - rulebook.ispMs));
    const logged: IspPrices = {
      ispStartMs,
      published: fillPrices(prices, before?.published ?? NO_PRICES),
      lastKnown: before?.lastKnown ?? (previous ? fillPrices(previous.published, previous.lastKnown) : NO_PRICES),
    };
    store.put(keys.prices(ispStartMs), logged);
    if (isLatest) store.put(keys.latestPrices, logged);
    for (const party of await registeredParties(store)) {
      if (party.role === 'bsp') await settleIsp(store, party.name, ispStartMs);
    }
  },
});
