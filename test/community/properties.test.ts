import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { awardsOf, judge } from '../../chaincode/community/mechanisms/index.js';
import { dueWh, roundWh, signOf } from '../../chaincode/community/rules/order.js';
import { MECHANISM_NAMES } from '../../chaincode/community/rules/terms.js';
import { fillsOf, plannedWh } from '../../chaincode/community/rules/transformer.js';
import { PROPOSERS } from '../../src/community/proposers/index.js';
import { MemoryHost } from '../../src/community/simulation/memory.js';
import { seededRandom } from '../../src/runtime/random.js';
import { SEEDED } from '../helpers/basics.js';
import { auctionOf, Street } from '../helpers/community.js';

const sum = (items, part) => items.reduce((total, item) => total + part(item), 0);
const between = (min, max) => fc.integer({ min, max });

const anyPrices = fc
  .tuple(between(-10_000, 20_000), between(0, 30_000))
  .map(([exportCentsPerMWh, spread]) => ({ exportCentsPerMWh, importCentsPerMWh: exportCentsPerMWh + spread }));
const anyOrder = fc
  .record({
    side: fc.constantFrom('buy', 'sell'),
    energyWh: between(1, 9_000),
    firmPct: fc.constantFrom(0, 40, 100),
    mostWh: between(1, 4_000),
    leastPct: fc.constantFrom(0, 0, 50),
    rounds: fc.constantFrom(1, 1, 2, 8),
    limit: fc.option(between(-12_000, 52_000)),
    gapWh: fc.constantFrom(0, 300, 5_000),
  })
  .map(({ firmPct, leastPct, limit, ...order }) => {
    const firmWh = Math.floor((order.energyWh * firmPct) / 100);
    const leastWh = Math.floor((Math.min(firmWh, order.mostWh) * leastPct) / 100);
    return { ...order, id: 0, firmWh, leastWh, limitCentsPerMWh: limit ?? signOf(order) * 99_000 };
  });
const anyOrders = fc.array(anyOrder, { minLength: 2, maxLength: 10 });
const anyLimit = fc.option(between(0, 6_000));

const proposalsFor = (auction) =>
  Object.entries(PROPOSERS[auction.mechanism]).map(([method, propose]) => [
    method,
    propose(auction, seededRandom(1, method)),
  ]);

describe.each(MECHANISM_NAMES)('under %s', (mechanism) => {
  test("a clearing conserves energy and money, and keeps to prices, orders and the transformer's limits", () => {
    const seen = { trades: 0, own: 0 };
    const holds = (orders, ages, prices, importLimitWh, exportLimitWh) => {
      const aged = orders.map((order, i) => ({ ...order, age: ages[i] ?? 0 }));
      const auction = auctionOf(mechanism, aged, { prices, importLimitWh, exportLimitWh, deferralRounds: 2 });
      const sound = proposalsFor(auction).filter(([, rows]) => 'rank' in judge(auction, rows));
      if (mechanism === 'benefit') expect(sound).toHaveLength(2);
      for (const [, rows] of sound.length > 0 ? sound : [[null, null]]) {
        const { awards, clearedBy } = awardsOf(auction, rows);
        const fills = fillsOf(auction, awards);
        expect([sum(fills, (fill) => fill.tradedWh), sum(fills, (fill) => fill.microcents)]).toEqual([0, 0]);
        expect(sum(fills, (fill) => fill.gridWh)).toBeLessThanOrEqual(importLimitWh ?? Infinity);
        expect(-sum(fills, (fill) => fill.gridWh)).toBeLessThanOrEqual(exportLimitWh ?? Infinity);
        for (const [i, order] of auction.orders.entries()) {
          const [fill, sign] = [fills[i], signOf(order)];
          expect(Object.values(fill).slice(1).every(Number.isSafeInteger)).toBe(true);
          expect(sign * plannedWh(fill)).toBeGreaterThanOrEqual(dueWh(order));
          expect(sign * plannedWh(fill)).toBeLessThanOrEqual(roundWh(order));
          expect(sign * (fill.gridWh + fill.overWh)).toBeLessThanOrEqual(order.firmWh);
          if (fill.tradedWh === 0) continue;
          const price = fill.microcents / fill.tradedWh;
          expect(sign * fill.tradedWh).toBeGreaterThan(0);
          expect(price).toBeGreaterThanOrEqual(prices.exportCentsPerMWh);
          expect(price).toBeLessThanOrEqual(prices.importCentsPerMWh);
          expect(sign * price).toBeLessThanOrEqual(sign * order.limitCentsPerMWh);
          seen.trades += 1;
        }
        seen.own += Number(clearedBy === mechanism);
      }
    };
    fc.assert(fc.property(anyOrders, fc.array(between(0, 3)), anyPrices, anyLimit, anyLimit, holds), SEEDED);
    expect(seen.trades).toBeGreaterThan(100);
    expect(seen.own).toBeGreaterThan(0.95 * SEEDED.numRuns);
  });

  /** Two rounds through the contract. `arrange` orders the facts that lie between two of the operator's times. */
  async function played({ rounds, prices, errorsWh, balancing }, arrange) {
    const names = Array.from({ length: 10 }, (_, i) => `m${i}`);
    const members = Object.fromEntries(names.map((name, i) => [name, { cents: 10_000, isBalancing: i === balancing }]));
    const street = await Street.found(new MemoryHost(), members, { mechanism, prices, importLimitW: 20_000 });
    const send = (facts, round, step) => street.send(...arrange(facts), street.until(round, step));
    const readingsOf = async (round) => {
      const { fills } = (await street.round(round)).clearing;
      const drawWh = (name) => sum(fills, (fill) => (fill.member === name ? plannedWh(fill) : 0));
      return names.flatMap((name, i) =>
        errorsWh[i] === null ? [] : street.reading(name, round, drawWh(name) + (errorsWh[i] ?? 0)),
      );
    };
    const starts = [street.next, street.next + street.timetable.roundMs];
    for (const [index, round] of starts.entries()) {
      const each = (make) => rounds[index].map((order, i) => make(names[i], round, [order]));
      await send(each(street.seal), round, 'sealMs');
      await send(each(street.opening), round, 'openMs');
      const { auction } = (await street.round(round)).admission;
      const sound = proposalsFor(auction).filter(([, rows]) => 'rank' in judge(auction, rows));
      await send(
        sound.map(([method, rows], i) => street.signed(names[i], { type: 'propose', round, method, rows })),
        round,
        'startMs',
      );
    }
    await send(await readingsOf(starts[0]), starts[1], 'endMs');
    await send(await readingsOf(starts[1]), starts[1], 'readMs');
    const settled = await Promise.all(starts.map(street.round));
    return { cents: await street.cents(), rounds: settled.map(({ seals: _, ...round }) => round) };
  }

  test('accounts add up, one who delivers pays no more than the grid asks, and the order of facts is of no account', async () => {
    const anyMarket = fc.record({
      rounds: fc.tuple(anyOrders, anyOrders),
      prices: anyPrices,
      errorsWh: fc.array(fc.oneof(fc.constant(0), fc.constant(null), between(-3_000, 3_000))),
      balancing: between(0, 9),
    });
    let gainers = 0;
    const holds = async (market) => {
      const outcome = await played(market, (facts) => facts);
      expect(await played(market, (facts) => [...facts, ...facts].reverse())).toEqual(outcome);
      for (const { bills, summary } of outcome.rounds) {
        expect(sum(bills, (bill) => bill.gridWh)).toBe(sum(bills, (bill) => bill.meteredWh ?? 0));
        for (const { meteredWh, plannedWh, tradeMicrocents, gridMicrocents } of bills) {
          if (meteredWh !== plannedWh) continue;
          const gridAsks = meteredWh * (meteredWh > 0 ? summary.importCentsPerMWh : summary.exportCentsPerMWh);
          expect(tradeMicrocents + gridMicrocents).toBeLessThanOrEqual(gridAsks);
          gainers += Number(tradeMicrocents + gridMicrocents < gridAsks);
        }
      }
    };
    await fc.assert(fc.asyncProperty(anyMarket, holds), { ...SEEDED, numRuns: 30 });
    expect(gainers).toBeGreaterThan(20);
  });
});
