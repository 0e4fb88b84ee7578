import { describe, expect, test } from 'vitest';
import { coverOf, shareInTurn } from '../../chaincode/rules/capacity.js';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { keepingRoom, withObligation } from '../../src/bsp/capacity/keep-room.js';
import { offersFor } from '../../src/bsp/capacity/offers.js';
import { cohortOfDays } from '../../src/bsp/capacity/past-days.js';
import { capacitySettingsSchema } from '../../src/bsp/capacity/settings.js';
import { CohortColumns } from '../../src/bsp/planning/projection.js';
import { wallClockIn } from '../../src/datasets/time-series.js';
import { auctionOf } from '../../src/market/capacity-blocks.js';
import { resultOf } from '../../src/tso-sim/capacity-market.js';
import { DAY, HOUR, MINUTE, past } from '../helpers/past.js';

const MW = 1_000_000;
const SOLD_MS = Date.UTC(2026, 0, 15);
const rulebook = RULEBOOKS['de-2021'];

describe('blocks', () => {
  const berlin = (day, blockH = 4) => auctionOf(Date.parse(day), { blockH, gateHour: 9 }, wallClockIn('Europe/Berlin'));
  const hoursOf = ({ blocks }) => blocks.map(({ startMs, endMs }) => (endMs - startMs) / HOUR);

  test('follow the clock on the wall, and close at nine the day before', () => {
    expect(hoursOf(berlin('2026-03-29T12:00Z'))).toEqual([3, 4, 4, 4, 4, 4]);
    expect(hoursOf(berlin('2026-10-25T12:00Z'))).toEqual([5, 4, 4, 4, 4, 4]);
    expect(hoursOf(berlin('2026-10-25T12:00Z', 1))).toEqual(Array(25).fill(1));
    expect(berlin('2026-03-29T12:00Z').gateMs).toBe(Date.parse('2026-03-28T08:00Z'));
  });
});

describe('offers', () => {
  /** Each evening so many cars come between 14:00 and 16:00, and stay until the next morning. */
  const evenings = (carsOn, days = 28) =>
    Array.from({ length: days }, (_, day) =>
      Array.from({ length: carsOn(day) }, (_, i) =>
        past(SOLD_MS - (day + 2) * DAY + 14 * HOUR + (i % 120) * MINUTE, { stayMs: 16 * HOUR, takenWh: 36_000 }),
      ),
    ).flat();
  const offered = (changes = {}, settings = {}) => {
    const terms = capacitySettingsSchema.parse(settings);
    const steps = offersFor({
      auction: auctionOf(SOLD_MS, terms, wallClockIn('UTC')),
      settings: terms,
      zone: 'UTC',
      prices: [],
      past: evenings(() => 1_000),
      rulebook,
      policy: { riskPct: 1, offeredBp: 9_500, maxSizeW: 1e10 },
      steeredShare: 1,
      headroomW: () => Number.POSITIVE_INFINITY,
      obligedW: () => 0,
      ...changes,
    });
    let step = steps.next();
    while (!step.done) step = steps.next();
    return step.value.filter(({ sizeW }) => sizeW > 0);
  };
  const totalW = (offers) => offers.reduce((sumW, { sizeW }) => sumW + sizeW, 0);

  test('are for the hours in which cars have charged, and within what they can take', () => {
    const offers = offered();
    expect(offers.map(({ startMs, direction }) => [(startMs - SOLD_MS) / HOUR, direction])).toEqual([
      [16, 'down'],
      [20, 'down'],
    ]);
    expect(offers[0].sizeW).toBeLessThan(1_000 * (11_040 - 4_140));
  });

  test('shrink with uneven weeks, less risk, more activation, a grid limit and chargers that do not follow', () => {
    const usualW = totalW(offered());
    const uneven = evenings((day) => (Math.floor(day / 7) % 2 ? 1_300 : 700));
    const atRisk = (riskPct) =>
      totalW(offered({ past: uneven, policy: { riskPct, offeredBp: 9_500, maxSizeW: 1e10 } }));
    expect(atRisk(1)).toBeLessThan(usualW);
    expect(atRisk(1)).toBeLessThan(atRisk(40));
    expect(totalW(offered({}, { activatedBp: 10_000 }))).toBeLessThan(totalW(offered({}, { activatedBp: 0 })));
    expect(offered({ headroomW: () => 4 * MW })).toEqual([]);
    expect(offered({ steeredShare: 0.1 })).toEqual([]);
    expect(offered({ past: evenings(() => 1_000, 2) })).toEqual([]);
  });

  test("ask the last week's lowest price, and do not know the day's own", () => {
    const row = (day, price) => ({
      tMs: SOLD_MS + day * DAY,
      untilMs: SOLD_MS + (day + 1) * DAY,
      upCentsPerMWh: price,
      downCentsPerMWh: price,
    });
    const prices = [row(-2, 800), row(-1, 900), row(0, 300), row(1, 200)];
    expect(offered({ prices })[0].priceCentsPerMWh).toBe(800);
    expect(offered({ prices: prices.slice(2) })[0].priceCentsPerMWh).toBe(100);
    expect(offered({ prices }, { pricing: 'marginal' })[0].priceCentsPerMWh).toBe(100);
  });

  test('are taken by the simulated TSO up to the price of the block', () => {
    const offer = { offerId: 'a', startMs: SOLD_MS, endMs: SOLD_MS + HOUR, direction: 'up', sizeW: MW };
    const result = (changes, pricing = 'as-bid') =>
      resultOf(
        { ...offer, priceCentsPerMWh: 500, ...changes },
        { priceOf: () => 700, pricing },
        rulebook,
        SOLD_MS - DAY,
      );
    expect(result({})).toMatchObject({ sizeW: MW, priceCentsPerMWh: 500 });
    expect(result({}, 'marginal')).toMatchObject({ sizeW: MW, priceCentsPerMWh: 700 });
    for (const changes of [{ priceCentsPerMWh: 701 }, { sizeW: MW / 2 }, { endMs: SOLD_MS + 1 }])
      expect(result(changes).sizeW).toBe(0);
  });
});

describe('energy bids under an award', () => {
  test('give up their margin, and never go beyond the room', () => {
    const bidW = (roomW) => withObligation({ sizeW: 0, roomW, why: '' }, 2 * MW, rulebook).sizeW;
    expect([bidW(5 * MW), bidW(2 * MW), bidW(1.9 * MW), bidW(-MW)]).toEqual([2 * MW, 2 * MW, MW, 0]);
  });

  test('are cut back where they would fill the cars that it needs', () => {
    const cars = Array.from({ length: 1_000 }, (_, i) => past(SOLD_MS, { takenWh: 10_000 + 10 * i }));
    const keptW = (awardW) =>
      keepingRoom({ sizeW: 6 * MW, why: '' }, 'down', new CohortColumns(cohortOfDays([cars], 1, 15 * MINUTE)), {
        fromMs: SOLD_MS,
        untilMs: SOLD_MS + 3.5 * HOUR,
        headroomW: () => Number.POSITIVE_INFINITY,
        ispStartMs: SOLD_MS + 30 * MINUTE,
        ispMs: 15 * MINUTE,
        riskPct: 1,
        activatedBp: 5_000,
        obligedW: (tMs, direction) => (direction === 'down' && tMs >= SOLD_MS + 3 * HOUR ? awardW : 0),
        boundW: () => 0,
      }).sizeW;
    expect([keptW(MW / 2), keptW(4 * MW)]).toEqual([6 * MW, 0]);
  });
});

describe('the fee', () => {
  test('is cut from the dearest award first', () => {
    const awards = [
      { sizeW: 2 * MW, priceCentsPerMWh: 2_000 },
      { sizeW: MW, priceCentsPerMWh: 400 },
    ];
    expect(coverOf(awards, 2 * MW, 15 * MINUTE)).toEqual({
      awardedW: 3 * MW,
      coveredW: 2 * MW,
      feeCents: 600,
      shortfallCents: 500,
    });
  });

  test('reaches every car alike, although there are more cars than cents', () => {
    const turns = Array.from({ length: 7 }, (_, turn) => shareInTurn(3, 7, turn));
    expect(turns.map((parts) => parts.reduce((sum, part) => sum + part))).toEqual(Array(7).fill(3));
    expect(turns[0].map((_, car) => turns.reduce((sum, parts) => sum + parts[car], 0))).toEqual(Array(7).fill(3));
  });
});
