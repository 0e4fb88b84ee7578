import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { Documents } from '../../src/runtime/documents.js';
import { seededRandom } from '../../src/runtime/random.js';
import { BidBook } from '../../src/tso-sim/bid-book.js';
import { nextSetpointW } from '../../src/tso-sim/dispatch.js';
import { patternSignal, replaySignal } from '../../src/tso-sim/signals.js';
import { openTsoStore } from '../../src/tso-sim/store.js';
import { SEEDED } from '../helpers/basics.js';

const { pilot } = RULEBOOKS;

test('a bid is refused with its reason', () => {
  const book = new BidBook(new Documents(openTsoStore(''), 'bids'));
  const offer = { direction: 'up', sizeW: 2e6, rateBpPerMin: 700, priceCentsPerMWh: 1, termsSalt: '', priceSalt: '' };
  const bid = { bidId: 'a', revision: 1, ispStartMs: 3_600_000, offer };
  const fault = (changes, nowMs = 1_800_000) => book.faultIn([{ ...bid, ...changes }], () => pilot, nowMs);
  expect(fault({})).toBeNull();
  expect(fault({}, 1_800_001)).toMatch(/gate closed/);
  expect(fault({ ispStartMs: 3_600_001 })).toMatch(/not the start of an ISP/);
  expect(fault({ offer: { ...offer, sizeW: 999_999 } })).toMatch(/under the least bid/);
  expect(fault({ offer: { ...offer, sizeW: 1.5e6 } })).toMatch(/not a multiple/);
  expect(fault({ offer: { ...offer, rateBpPerMin: 699 } })).toMatch(/under the least rate/);
  expect(fault({ offer: null })).toMatch(/no such bid/);
  book.accept(bid);
  expect(fault({ bidId: 'b' })).toMatch(/revise that one/);
  expect(fault({ offer: null })).toMatch(/revision 1 is held/);
  book.accept({ ...bid, revision: 2, offer: null });
  expect(book.hasBid(3_600_000)).toBe(false);
});

test("setpoints stay within each ISP's bid and move no faster than its rate", () => {
  const sizes = fc.array(fc.record({ up: fc.nat(3), down: fc.nat(3) }), { minLength: 4, maxLength: 4 });
  const property = fc.property(sizes, fc.nat(), (megawatts, seed) => {
    const sizeW = (tMs, direction) => 1e6 * (megawatts[Math.floor(tMs / pilot.ispMs)]?.[direction] ?? 0);
    const termsAt = (tMs, direction) =>
      sizeW(tMs, direction) ? { sizeW: sizeW(tMs, direction), rateBpPerMin: 2_000 } : undefined;
    const signal = patternSignal('random', seededRandom(seed, 'signal'));
    let previousW = 0;
    for (let tMs = 0; tMs <= 4 * pilot.ispMs; tMs += 4_000) {
      const setpointW = nextSetpointW(previousW, signal({ tMs, upW: 9e6, downW: 9e6 }), tMs, pilot, termsAt);
      const direction = (previousW || setpointW) > 0 ? 'up' : 'down';
      const stepW = Math.max(sizeW(tMs, direction), sizeW(tMs - 4_000, direction)) / 75;
      if (Math.abs(setpointW) > sizeW(tMs, direction) || Math.abs(setpointW - previousW) > stepW + 1) return false;
      previousW = setpointW;
    }
    return true;
  });
  fc.assert(property, SEEDED);
});

test.each(['step', 'ramp', 'random'])('the %s signal asks for both whole bids', (pattern) => {
  const signal = patternSignal(pattern, seededRandom(1, 'signal'));
  const wanted = Array.from({ length: 2_000 }, (_, i) =>
    signal({ tMs: 4_000 * i, elapsedMs: 4_000 * i, ispMs: 900_000, upW: 2e6, downW: 1e6 }),
  );
  expect([Math.max(...wanted), Math.min(...wanted)]).toEqual([2e6, -1e6]);
});

test('a national series asks what exceeds the place in the merit order, and nothing outside its span', () => {
  const series = [160e6, 100e6, -151e6].map((powerW, i) => ({ tMs: 60_000 * (i + 1), powerW }));
  expect([0, 60_000, 119_999, 120_000, 180_000, 9e6].map(replaySignal(series, 150e6))).toEqual([
    0, 10e6, 10e6, 0, -1e6, 0,
  ]);
});
