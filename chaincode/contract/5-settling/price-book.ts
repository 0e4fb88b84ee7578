import { fillPrices, hasBothPrices, NO_PRICES, type Prices, type PublishedPrices } from '../../rules/money.js';
import { DAY_MS } from '../../rules/units.js';
import { keys } from '../core/keys.js';
import type { Workspace } from '../core/workspace.js';

export interface IspPrices {
  readonly ispStartMs: number;
  readonly published: PublishedPrices;
  /** As version 1 knew them. */
  readonly lastKnown?: Prices;
}

/** A transaction cannot search the state, so the prices are listed by day too, in order. */
type Entry = readonly [ispStartMs: number, upCentsPerMWh: number | null, downCentsPerMWh: number | null];

const dayOf = (tMs: number): number => Math.floor(tMs / DAY_MS);
const pricesOf = ([, upCentsPerMWh, downCentsPerMWh]: Entry): Prices => ({ upCentsPerMWh, downCentsPerMWh });

async function loadDays(store: Workspace): Promise<number[]> {
  return (await store.get<number[]>(keys.priceDays)) ?? [];
}

async function loadDay(store: Workspace, day: number): Promise<Entry[]> {
  return (await store.get<Entry[]>(keys.priceDay(day))) ?? [];
}

export function loadPrices(store: Workspace, ispStartMs: number): Promise<IspPrices | undefined> {
  return store.get<IspPrices>(keys.prices(ispStartMs));
}

export async function savePrices(store: Workspace, ispStartMs: number, published: PublishedPrices): Promise<void> {
  store.put<IspPrices>(keys.prices(ispStartMs), { ...(await loadPrices(store, ispStartMs)), ispStartMs, published });
  await listPrices(store, ispStartMs, published);
}

export async function listPrices(store: Workspace, tMs: number, prices: Prices): Promise<void> {
  const day = dayOf(tMs);
  await store.update(
    keys.priceDays,
    [...new Set([...(await loadDays(store)), day])].sort((a, b) => a - b),
  );
  const others = (await loadDay(store, day)).filter(([otherMs]) => otherMs !== tMs);
  const entries: Entry[] = [...others, [tMs, prices.upCentsPerMWh, prices.downCentsPerMWh]];
  store.put(
    keys.priceDay(day),
    entries.sort(([a], [b]) => a - b),
  );
}

/** An ISP's own prices, with a direction that has none taken from the latest ISP before it that has one. */
export async function withLastKnown(
  store: Workspace,
  { ispStartMs, published, lastKnown }: IspPrices,
): Promise<Prices> {
  let prices = published;
  for (const day of (await loadDays(store)).toReversed()) {
    if (hasBothPrices(prices)) break;
    if (day > dayOf(ispStartMs)) continue;
    for (const entry of (await loadDay(store, day)).toReversed())
      if (entry[0] < ispStartMs) prices = fillPrices(prices, pricesOf(entry));
  }
  return fillPrices(prices, lastKnown ?? NO_PRICES);
}

/** The later ISPs that may take a price from this one, for want of their own. */
export async function borrowersOf(store: Workspace, ispStartMs: number): Promise<number[]> {
  const borrowersMs: number[] = [];
  let since = NO_PRICES;
  for (const day of (await loadDays(store)).filter((day) => day >= dayOf(ispStartMs))) {
    for (const entry of (await loadDay(store, day)).filter(([tMs]) => tMs > ispStartMs)) {
      since = fillPrices(since, pricesOf(entry));
      if (hasBothPrices(since)) return borrowersMs;
      borrowersMs.push(entry[0]);
    }
  }
  return borrowersMs;
}
