import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { scaleRounded } from '../../chaincode/rules/units.js';
import { IDLE_VERIFIER, takeSample, takeSetpoint } from '../../chaincode/rules/verifier.js';
import { SEEDED } from '../helpers/basics.js';

const sampleAt = (tMs, poolW = 0) => ({ tMs, poolW, referenceW: null, joinedW: 0, mayBeP0: true });

/** The band as the rules word it, over every setpoint since the pool was last idle. */
function definedEdges(setpoints, tMs, wPerMin, responseMs) {
  const all = [[Number.NEGATIVE_INFINITY, 0], ...setpoints];
  const rampsW = all.map((_, i) =>
    Math.floor((wPerMin * Math.max(0, tMs - (all[i + 1]?.[0] ?? tMs) - responseMs)) / 60_000),
  );
  return [Math.min(...all.map(([, w], i) => w + rampsW[i])), Math.max(...all.map(([, w], i) => w - rampsW[i]))];
}

const stepArbitrary = fc.record({
  afterMs: fc.integer({ min: 1, max: 90_000 }),
  setpointW: fc.oneof(fc.constant(0), fc.integer({ min: -3_000_000, max: 3_000_000 })),
  rateBpPerMin: fc.constantFrom(700, 2_000, 2_000, 9_999, 9_999, 9_999),
});

test('the incremental band equals the defined one, also when a later bid lowers the rate', () => {
  const property = fc.property(
    fc.array(stepArbitrary, { maxLength: 40 }),
    fc.constantFrom(0, 30_000),
    (steps, responseMs) => {
      let endMs = 0;
      const pending = steps.map((step) => {
        endMs += step.afterMs;
        return { ...step, tMs: endMs };
      });
      let verifier = IDLE_VERIFIER;
      let history = [];
      let wPerMin = 3_000_000;
      for (let tMs = 0; tMs < endMs + 600_000; tMs += 4_000) {
        while (pending[0]?.tMs <= tMs) {
          const { tMs: startMs, setpointW, rateBpPerMin } = pending.shift();
          verifier = takeSetpoint(verifier, startMs, setpointW, { sizeW: 3_000_000, rateBpPerMin });
          history.push([startMs, setpointW]);
          if (setpointW !== 0) wPerMin = Math.min(wPerMin, 300 * rateBpPerMin);
        }
        const step = takeSample(verifier, sampleAt(tMs), { ...RULEBOOKS.pilot, responseMs }, 210_000);
        verifier = JSON.parse(JSON.stringify(step.verifier));
        const [lowerW, upperW] = definedEdges(history, tMs, wPerMin, responseMs);
        if ((step.judged?.lowerW ?? 0) !== lowerW || (step.judged?.upperW ?? 0) !== upperW) return false;
        if (step.judged === null) [history, wPerMin] = [[], 3_000_000];
      }
      return true;
    },
  );
  fc.assert(property, SEEDED);
});

test('six hours of setpoints every 4 s leave little to remember', () => {
  let verifier = IDLE_VERIFIER;
  let mostKept = 0;
  for (let tMs = 4_000; tMs < 6 * 3_600_000; tMs += 4_000) {
    verifier = takeSetpoint(verifier, tMs, Math.floor(tMs / 25), { sizeW: 1_000_000, rateBpPerMin: 2_000 });
    ({ verifier } = takeSample(verifier, sampleAt(tMs), RULEBOOKS.pilot, 70_000));
    mostKept = Math.max(mostKept, verifier.band.lows.length + verifier.band.highs.length);
  }
  expect(mostKept).toBeLessThan(12);
});

test('the tolerance follows the largest bid drawn on, and has its floor under lab', () => {
  const toleranceAfter = (rules, ...sizesW) => {
    const verifier = sizesW.reduce(
      (state, sizeW, i) => takeSetpoint(state, i, 1_000, { sizeW, rateBpPerMin: 2_000 }),
      IDLE_VERIFIER,
    );
    return takeSample(verifier, sampleAt(4_000), rules, 1).judged.toleranceW;
  };
  expect(toleranceAfter(RULEBOOKS.pilot, 3_000_000, 1_000_000)).toBe(150_000);
  expect(toleranceAfter(RULEBOOKS.lab, 2_000)).toBe(700);
});

test('money rounds halves away from zero, and stays exact past 2^53', () => {
  expect([500_000, 499_999, -500_000, -499_999].map((price) => scaleRounded(1, price, 1_000_000))).toEqual([
    1, 0, -1, 0,
  ]);
  expect(scaleRounded(2_500_000_001, 99_999_999, 1_000_000)).toBe(249_999_997_600);
});
