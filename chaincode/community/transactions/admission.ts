import { DAY_MS, scaleDown, sumOf } from '../../rules/units.js';
import { type Books, groupedByMember } from '../books.js';
import { type Admission, type Carried, keys } from '../records.js';
import { exposureMicrocents, type Listed, type Order, signOf } from '../rules/order.js';
import { freeMicrocents } from '../rules/register.js';
import { energyWh, type GridPrices } from '../rules/terms.js';

/** Today's difference from yesterday is expected to fade over this many rounds. */
const FADING_ROUNDS = 16;

export const roundOfDay = (startMs: number, roundMs: number): number => Math.floor((startMs % DAY_MS) / roundMs);

/** Lists the orders that a deposit covers, and puts that much in escrow. */
export async function admit(books: Books, startMs: number, prices: GridPrices): Promise<void> {
  const { name, terms, timetable } = books.market;
  const { roundMs } = timetable;
  const [seals, openings] = [await books.list(startMs, 'seals'), await books.list(startMs, 'openings')];
  const carried = await books.store.get<Carried>(keys.carried(name));
  const last = carried?.startMs === startMs - roundMs ? carried : undefined;
  const resting = groupedByMember(last?.resting ?? []);
  const [orders, leftOut, escrowMicrocents]: [Listed[], Admission['leftOut'], Admission['escrowMicrocents']] = [
    [],
    [],
    [],
  ];

  for (const member of rotated(books.register.members, startMs / roundMs)) {
    if (member.isRemoved) continue;
    const [account, opened, waiting = []] = [
      await books.account(member.name),
      openings.get(member.name),
      resting.get(member.name),
    ];
    if (opened === undefined && seals.has(member.name)) {
      leftOut.push([member.name, 'unopened']);
      continue;
    }
    // A member whose meter has fallen silent would lose on every trade.
    const own = opened ? listed(member.name, opened, waiting) : account.meter?.unreadPrices ? [] : waiting;
    const exposure = sumOf(own, (order) => exposureMicrocents(order, prices));
    if (exposure > Math.max(0, freeMicrocents(account))) leftOut.push([member.name, 'deposit']);
    else if (own.length > 0) {
      orders.push(...rotated(own, startMs / roundMs));
      escrowMicrocents.push([member.name, exposure]);
      account.escrowMicrocents += exposure;
      books.accountsChanged();
    }
  }

  const inRound = (powerW: number | null): number | null => (powerW === null ? null : energyWh(powerW, roundMs));
  const auction = {
    mechanism: terms.mechanism,
    orders,
    prices,
    importLimitWh: inRound(terms.importLimitW),
    exportLimitWh: inRound(terms.exportLimitW),
    // Each order is rounded to whole Wh.
    marginWh: books.market.excessWh + orders.length,
    peakWh: Math.max(1, energyWh(terms.peakW, roundMs)),
    deferralRounds: terms.deferralRounds,
    toleranceBp: terms.toleranceBp,
    lastLoadWh: last?.loadWh ?? null,
    outlookWh: outlookOf(orders, carried?.fixedWh ?? [], roundOfDay(startMs, roundMs)),
  };
  books.putPart(startMs, 'admission', { auction, leftOut, escrowMicrocents });
}

/** A list begins one place later each round, so that none is always served first. */
function rotated<Item>(items: readonly Item[], turns: number): Item[] {
  const first = turns % Math.max(1, items.length);
  return [...items.slice(first), ...items.slice(0, first)];
}

function listed(member: string, orders: readonly Order[], waiting: readonly Listed[]): Listed[] {
  const placeOf = ({ id, side, limitCentsPerMWh }: Order): string => `${id}/${side}/${limitCentsPerMWh}`;
  const ages = new Map(waiting.map((order) => [placeOf(order), order.age]));
  return orders.map((order) => ({ ...order, member, age: ages.get(placeOf(order)) ?? 0 }));
}

/** From the orders and from the day before, so that it rests on no member's forecast. It goes one round past the last deadline. */
function outlookOf(orders: readonly Listed[], fixedWh: Carried['fixedWh'], round: number): number[] {
  const nowWh = sumOf(orders, (order) =>
    order.rounds === 1 ? signOf(order) * Math.min(order.firmWh, order.mostWh) : 0,
  );
  const offsetWh = nowWh - (fixedWh[round] ?? nowWh);
  const length = orders.reduce((most, { rounds }) => Math.max(most, rounds), 0) + 1;
  return Array.from({ length }, (_, ahead) => {
    const fadedWh =
      Math.sign(offsetWh) * scaleDown(Math.abs(offsetWh), Math.max(0, FADING_ROUNDS - ahead), FADING_ROUNDS);
    return (fixedWh[(round + ahead) % fixedWh.length] ?? nowWh - fadedWh) + fadedWh;
  });
}
