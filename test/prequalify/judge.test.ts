import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { outcomeOf } from '../../src/prequalify/outcome.js';
import { rehearsalCsv, rehearsalReport } from '../../src/prequalify/report.js';
import { patternOf, readTerms } from '../../src/prequalify/terms.js';
import { tempDir } from '../helpers/basics.js';

const START_MS = Date.UTC(2026, 0, 15, 20);
const RUN = { startMs: START_MS, sampleMs: 4_000, baselineW: -500_000, beforeW: -500_000, rangeW: 400_000 };
/** Samples 0-9 rest, 10-11 change, 12-31 steady, 32-33 change, 34-43 rest. */
const TERMS = { sizeKw: 100, deliveries: 1, restS: 40, changeS: 8, steadyS: 80, tolerancePct: 5, overshootPct: 10 };

/** A perfect delivery, but for the ΔP of the samples that are named; undefined is a sample that was never taken. */
function outcome(terms, deltasW = {}, more = {}) {
  const sizeW = terms.direction === 'down' ? -100_000 : 100_000;
  const metered = Array.from({ length: more.length ?? 44 }, (_, i) => {
    const deltaW = i in deltasW ? deltasW[i] : i >= 10 && i < 32 ? sizeW : 0;
    return deltaW === undefined ? [] : [[START_MS + 4_000 * i, deltaW === null ? null : RUN.baselineW + deltaW]];
  }).flat();
  const [pool, run] = [
    { kind: 'live', bsp: 'bsp1' },
    { ...RUN, vehicles: 60, onSimulators: 0, ...more.run },
  ];
  const abortedBecause = more.abortedBecause ?? null;
  return outcomeOf({ pool, pattern: patternOf({ ...TERMS, ...terms }), run, metered, truth: null, abortedBecause });
}

test.each([
  ['up', 1],
  ['down', -1],
])('%s, the limits hold to the watt, and a change is not judged', (direction, sign) => {
  const deltasW = { 0: 5_000, 1: -5_001, 10: 0, 11: 9e6, 12: 95_000, 13: 94_999, 14: 110_000, 15: 110_001 };
  const signed = Object.fromEntries(Object.entries(deltasW).map(([i, deltaW]) => [i, sign * deltaW]));
  const { rows, steps, samples } = outcome({ direction }, signed);
  expect(
    Object.keys(deltasW)
      .map((i) => rows[i].state)
      .join(' '),
  ).toBe('in off change change in short in over');
  expect([samples, ...steps.map(({ missed }) => missed)]).toEqual([40, 1, 2, 0]);
  expect(steps[1]).toMatchObject({ reachedAfterMs: 8_000, meanW: sign * 100_500 });
});

test('a share is allowed in each step, and a count in the whole pattern', () => {
  const verdict = (terms, deltasW) => outcome(terms, deltasW).verdict;
  expect(verdict({ allowedPct: 10 }, { 0: 9e3, 12: 0, 13: 0, 40: 9e3 })).toBe('passed');
  expect(verdict({ allowedPct: 10 }, { 12: 0, 13: 0, 14: 0 })).toBe('failed');
  expect(verdict({ allowedSamples: 3 }, { 12: 0, 13: 0, 14: 0 })).toBe('passed');
  expect(verdict({ allowedSamples: 3 }, { 0: 9e3, 12: 0, 13: 0, 40: 9e3 })).toBe('failed');
  expect(verdict({ allowedSamples: 3, allowedPct: 10 }, { 12: 0, 13: 0, 14: 0 })).toBe('failed');
});

test('a sample that is unknown or was never taken counts against the pool', () => {
  const { steps, verdict } = outcome({ allowedSamples: 2 }, { 12: null, 13: undefined, 43: undefined });
  expect([verdict, ...steps.map(({ unknown }) => unknown)]).toEqual(['failed', 0, 2, 1]);
});

test('an aborted rehearsal is never passed, and ends at its last sample', () => {
  const aborted = outcome({}, {}, { length: 20, abortedBecause: 'the operator aborted it' });
  expect([aborted.verdict, aborted.rows.length, aborted.missed]).toEqual(['aborted', 20, 0]);
  expect(rehearsalReport(aborted, 'UTC')).toContain('Aborted, because the operator aborted it');
});

test('a ramp moves through its change', () => {
  const { rows } = outcome({ shape: 'ramp' });
  expect([10, 11, 12, 32, 33, 34].map((i) => rows[i].setpointW / 1_000)).toEqual([0, 50, 100, 100, 50, 0]);
});

test("report and CSV own up to simulated chargers, and the pattern's name stays text", () => {
  const mixed = outcome({ name: '<script>x</script>' }, {}, { run: { onSimulators: 7 } });
  const report = rehearsalReport(mixed, 'UTC');
  expect(report).toContain('7 of the 60 cars were on simulated chargers');
  expect(report).toContain('&lt;script&gt;');
  expect(rehearsalCsv(mixed).split('\n')[13]).toBe(
    '2026-01-15T20:00:48.000Z,live with simulated chargers,2,100000,-400000,-500000,100000,95000,110000,in',
  );
  expect(rehearsalReport(outcome({}), 'UTC')).not.toContain('simulated');
});

test('deliveries both ways alternate, with a rest around each', () => {
  const { steps } = patternOf({ direction: 'both', sizeKw: 1.5 });
  expect(steps.map(({ setpointW }) => setpointW)).toEqual([0, 1_500, 0, -1_500, 0, 1_500, 0, -1_500, 0]);
});

test.each([
  ['{"sizeMw": 1}', /Unrecognized key: "sizeMw"/],
  ['{"steps": [{"kw": "1,5", "changeS": 0, "steadyS": 9}]}', /steps\[0\]\.kw/],
  ['{"steps": [{"kw": 0, "changeS": 0, "steadyS": 9}]}', /no step asks for a delivery/],
  ['{"sizeKw": 5, "steps": [{"kw": 5, "changeS": 0, "steadyS": 9}]}', /sizeKw would have no effect/],
  ['{"deliveries": 20}', /over 8 hours/],
  ['{\n"sizeKw": 1,,}', /line 2: not valid JSON/],
])('the pattern file %s is refused with its cause', (text, cause) => {
  const path = join(tempDir(), 'pattern.json');
  writeFileSync(path, text);
  expect(() => patternOf(readTerms(path))).toThrow(cause);
});
