import { describe, expect, test } from 'vitest';
import { allocationsWh, bestBid, bestShareWh, FULL_BID } from '../../chaincode/community/mechanisms/bazaar-game.js';
import { squaredSteps, windowOf } from '../../chaincode/community/mechanisms/benefit.js';
import { awardsOf, judge } from '../../chaincode/community/mechanisms/index.js';
import { fillsOf } from '../../chaincode/community/rules/transformer.js';
import { buyersBids, playedRows } from '../../src/community/proposers/equilibrium.js';
import { flattenedRows } from '../../src/community/proposers/flatten.js';
import { evolvedRows } from '../../src/community/proposers/genetic.js';
import { Tally } from '../../src/community/simulation/tally.js';
import { seededRandom } from '../../src/runtime/random.js';
import { auctionOf, buy, sell } from '../helpers/community.js';

const cleared = (auction, proposal = null) => fillsOf(auction, awardsOf(auction, proposal).awards);
const column = (fills, field) => fills.map((fill) => fill[field]);
const pricesOf = (fills) => fills.map(({ microcents, tradedWh }) => (tradedWh === 0 ? null : microcents / tradedWh));
const car = (energyWh, more) => buy(energyWh, { mostWh: 2_750, rounds: 40, ...more });

describe('match', () => {
  test('goes down the list, comes back to one who is partly served, and prices only what is traded', () => {
    const fills = cleared(auctionOf('match', [buy(300), sell(1_000), buy(500), buy(900), sell(100)]));
    expect(column(fills, 'tradedWh')).toEqual([300, -1_000, 500, 300, -100]);
    expect(column(fills, 'gridWh')).toEqual([0, 0, 0, 600, 0]);
    expect(column(fills, 'microcents')).toEqual([6e6, -2e7, 1e7, 6e6, -2e6]);
  });

  test('serves a home that lacks energy before a battery or a car that could wait', () => {
    const orders = [buy(900, { firmWh: 0 }), car(9_000, { limitCentsPerMWh: 20_000 }), buy(600), sell(1_000)];
    const fills = cleared(auctionOf('match', orders));
    expect(column(fills, 'tradedWh')).toEqual([400, 0, 600, -1_000]);
    expect(column(fills, 'gridWh')).toEqual([0, 0, 0, 0]);
  });

  test("gives the transformer's room to the car with least slack, and cuts a feed-in that is over it", () => {
    const cars = [car(9_000), car(9_000, { rounds: 5 }), buy(1_000)];
    expect(column(cleared(auctionOf('match', cars, { importLimitWh: 4_000 })), 'gridWh')).toEqual([250, 2_750, 1_000]);
    const fills = cleared(auctionOf('match', [sell(3_000), sell(1_000)], { exportLimitWh: 2_000 }));
    expect([column(fills, 'gridWh'), column(fills, 'overWh')]).toEqual([
      [-1_500, -500],
      [-1_500, -500],
    ]);
  });
});

describe('book', () => {
  const at = (cents, more) => ({ limitCentsPerMWh: 1_000 * cents, ...more });

  test('buys at 11, 12 and 13 against sells at 14, 15 and 17 give no trade', () => {
    const later = { rounds: 4, firmWh: 0 };
    const buys = [buy(268, at(11)), buy(1_000, at(12)), buy(535, at(13))];
    const fills = cleared(
      auctionOf('book', [...buys, sell(450, at(14, later)), sell(110, at(15, later)), sell(1_000, at(17, later))]),
    );
    expect(column(fills, 'tradedWh')).toEqual([0, 0, 0, 0, 0, 0]);
    expect(column(fills, 'gridWh')).toEqual([268, 1_000, 535, 0, 0, 0]);
  });

  test('orders meet at the resting price, also in part', () => {
    expect(pricesOf(cleared(auctionOf('book', [buy(500, at(25, { age: 1 })), sell(900, at(12))])))).toEqual([
      25_000, 25_000,
    ]);
    const fills = cleared(auctionOf('book', [buy(500, at(25)), sell(900, at(12, { age: 1 }))]));
    expect([pricesOf(fills), column(fills, 'tradedWh')]).toEqual([
      [12_000, 12_000],
      [500, -500],
    ]);
  });

  test('an order that takes any price does not set it', () => {
    expect(pricesOf(cleared(auctionOf('book', [car(9_000, { age: 3 }), sell(900)])))).toEqual([20_000, 20_000]);
  });

  test('a step in price counts for ten in age', () => {
    const winnerAmong = (ages) => {
      const older = Array.from({ length: ages }, (_, i) => buy(100, at(20, { age: i + 1 })));
      const fills = cleared(auctionOf('book', [...older, buy(100, at(21)), sell(100)]));
      return column(fills, 'tradedWh').indexOf(100) === ages ? 'dearest' : 'oldest';
    };
    expect([winnerAmong(9), winnerAmong(11)]).toEqual(['dearest', 'oldest']);
  });

  test('an iceberg shows one peak, and waits for neighbours until its deadline', () => {
    const iceberg = (more) => car(5_000, at(20, more));
    expect(cleared(auctionOf('book', [iceberg(), sell(9_000)]))[0]).toMatchObject({ tradedWh: 1_000, gridWh: 0 });
    expect(cleared(auctionOf('book', [iceberg()]))[0].gridWh).toBe(0);
    expect(cleared(auctionOf('book', [iceberg({ rounds: 2 })]))[0].gridWh).toBe(2_250);
    expect(cleared(auctionOf('book', [car(5_000)]))[0].gridWh).toBe(1_000);
    expect(cleared(auctionOf('book', [car(900, at(20))]))[0].gridWh).toBe(900);
  });
});

describe('benefit', () => {
  test('for loads of 100, 200, 150 and 250 the steps sum to 250, and their squares to 22,500', () => {
    const loads = [100, 200, 150, 250];
    const tally = new Tally([], 3_600_000);
    for (const meteredWh of loads)
      tally.add({ tradedWh: 0, settled: { meteredWh }, importLimitWh: null, exportLimitWh: null }, []);
    expect([tally.totals().stepsW, squaredSteps(loads)]).toEqual([250, 22_500n]);
  });

  test('an order is executed after two rounds at the latest, where the community says so', () => {
    const roundsAt = (age, energyWh) => {
      const auction = auctionOf('benefit', [car(energyWh, { age })], { deferralRounds: 2 });
      return windowOf(auction.orders[0], auction).rounds;
    };
    expect([0, 1, 2, 3].map((age) => roundsAt(age, 1_000))).toEqual([3, 2, 1, 1]);
    expect(roundsAt(2, 9_000)).toBe(4);
  });

  test('both proposers fill a valley, and the genetic search repeats with its seed', () => {
    const outlookWh = [9_000, 9_000, 5_000, 5_000, 5_000, 5_000, 9_000, 9_000, 9_000];
    const auction = auctionOf('benefit', [car(8_000, { rounds: 8 }), car(8_000, { rounds: 8 })], {
      outlookWh,
      lastLoadWh: 9_000,
    });
    const stepsOf = (rows) => Number(judge(auction, rows).rank[1]);
    const atOnce = stepsOf(Array(2).fill([2_750, 2_750, 2_500, 0, 0, 0, 0, 0]));
    expect(stepsOf(flattenedRows(auction))).toBeLessThan(atOnce / 2);
    expect(stepsOf(evolvedRows(auction, seededRandom(1, 'a')))).toBe(0);
    expect(evolvedRows(auction, seededRandom(5, 'a'))).toEqual(evolvedRows(auction, seededRandom(5, 'a')));
  });

  test('a schedule within the limit beats a smoother one over it, and none is followed past the limit', () => {
    const auction = auctionOf('benefit', [car(2_000, { rounds: 2 }), buy(3_000)], {
      outlookWh: [3_000, 0, 0],
      lastLoadWh: 5_000,
      importLimitWh: 3_000,
    });
    const [over, within] = [
      [[1_000, 1_000], []],
      [[0, 2_000], []],
    ];
    expect([judge(auction, over).rank[0], judge(auction, within).rank[0]]).toEqual([1_000n, 0n]);
    expect(cleared(auction, over)[0]).toMatchObject({ gridWh: 0, overWh: 0 });
  });
});

describe('bazaar', () => {
  const buyers = (...demandsKwh) => demandsKwh.map((demand) => ({ demandWh: 1_000 * demand, highestBid: FULL_BID }));
  const closeTo = (values, digits) => values.map((value) => expect.closeTo(value, digits));

  test("a buyer's best bid", () => {
    expect(bestBid(buyers(1)[0], { supplyWh: 2_000, othersBids: 900_000, demandWh: 9_000 }) / FULL_BID).toBeCloseTo(
      0.358647,
      2,
    );
  });

  test.each([
    [[1, 1, 1, 1], 2_000, Array(4).fill(3 / 7), Array(4).fill(0.5)],
    [[0.5, 1, 1.5], 1_500, [0.20518, 0.38673, 0.53926], [0.27208, 0.51282, 0.71509]],
  ])('buyers of %j share %i Wh', (demands, supplyWh, bids, allocations) => {
    const found = buyersBids(buyers(...demands), supplyWh);
    expect(found.map((bid) => bid / FULL_BID)).toEqual(closeTo(bids, 4));
    expect(allocationsWh(buyers(...demands), found, supplyWh)).toEqual(
      allocations.map((kWh) => Math.round(1_000 * kWh)),
    );
    const auction = auctionOf('bazaar', [...demands.map((demand) => buy(1_000 * demand)), sell(supplyWh)]);
    expect(judge(auction, playedRows(auction))).toHaveProperty('rank');
  });

  test.each([
    [600, 0.5, 511],
    [0, 0.5, 1_000],
    [600, 2, 1_000],
  ])('a seller with a gap of %i Wh shares at a revenue of %f', (gapWh, revenue, sharedWh) => {
    expect(
      bestShareWh({ offerWh: 1_000, leastWh: 0, gapWh }, { othersSupplyWh: 1_000, revenue: BigInt(revenue * 1e6) }),
    ).toBe(sharedWh);
  });

  test('what is over a demand is passed on', () => {
    expect(allocationsWh(buyers(0.1, 1, 1), [900_000, 100_000, 0], 1_500)).toEqual([100, 1_000, 400]);
  });

  test.each([
    ['one buyer', [buy(2_000), sell(1_000)]],
    ['oversupply', [buy(300), buy(300), sell(1_000)]],
  ])("%s gives the grid's export price", (_name, orders) => {
    const auction = auctionOf('bazaar', orders);
    expect(new Set(pricesOf(cleared(auction, playedRows(auction))))).toEqual(new Set([10_000]));
  });

  test('bids of zero are no equilibrium in a shortage, and a seller cannot hold back what it cannot keep', () => {
    const auction = auctionOf('bazaar', [buy(1_000), buy(1_000), sell(1_000)]);
    expect(judge(auction, [[0], [0], [1_000]]).fault).toMatch(/no equilibrium/);
    expect(judge(auction, [[0], [0], [0]]).fault).toMatch(/m2 has a move that is not open/);
  });
});
