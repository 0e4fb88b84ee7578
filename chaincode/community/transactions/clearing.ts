import { DAY_MS, sumOf } from '../../rules/units.js';
import type { Books } from '../books.js';
import { awardsOf } from '../mechanisms/index.js';
import { type Admission, type Carried, keys, type Summary } from '../records.js';
import { remainderOf } from '../rules/order.js';
import { type Fill, fillsOf, plannedWh } from '../rules/transformer.js';
import { roundOfDay } from './admission.js';

export async function clear(books: Books, startMs: number): Promise<void> {
  const { name, timetable } = books.market;
  const { auction, leftOut } = (await books.part(startMs, 'admission')) as Admission;
  const { clearedBy, awards } = awardsOf(auction, (await books.part(startMs, 'proposals'))?.best ?? null);
  const fills = fillsOf(auction, awards);
  books.putPart(startMs, 'clearing', { clearedBy, fills });

  const { mechanism, orders, prices, importLimitWh, exportLimitWh, outlookWh } = auction;
  const bought = fills.filter(({ tradedWh }) => tradedWh > 0);
  const summary: Summary = {
    startMs,
    mechanism,
    clearedBy,
    ...prices,
    orders: orders.length,
    leftOut: leftOut.length,
    tradedWh: sumOf(bought, (fill) => fill.tradedWh),
    tradeMicrocents: sumOf(bought, (fill) => fill.microcents),
    clearedWh: sumOf(fills, (fill) => fill.gridWh),
    overWh: sumOf(fills, (fill) => fill.overWh),
    importLimitWh,
    exportLimitWh,
  };
  books.put(keys.summary(name, startMs), summary);

  const before = await books.store.get<Carried>(keys.carried(name));
  const [round, roundsADay, fixedWh = 0] = [
    roundOfDay(startMs, timetable.roundMs),
    DAY_MS / timetable.roundMs,
    outlookWh[0],
  ];
  // Cars that have learned to wait for a surplus use it up, and must still find it here the next day.
  const movableWh = sumOf(fills, (fill, i) => (orders[i]?.rounds === 1 ? 0 : plannedWh(fill)));
  const loadWh = sumOf(fills, plannedWh);
  books.put(keys.carried(name), {
    startMs,
    loadWh,
    resting: orders.flatMap((order, i) => remainderOf(order, Math.abs(plannedWh(fills[i] as Fill))) ?? []),
    fixedWh: (before?.fixedWh ?? Array<null>(roundsADay).fill(null)).with(round, fixedWh),
    surplusWh: (before?.surplusWh ?? Array<number>(roundsADay).fill(0)).with(round, Math.max(0, movableWh - loadWh)),
  } satisfies Carried);
}
