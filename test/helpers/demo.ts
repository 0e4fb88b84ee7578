import { expect } from 'vitest';
import { tempDir } from './basics.js';
import { afrr } from './cli.js';

export async function demo(...args) {
  const run = await afrr('demo', '--headless', '--json', '--dir', tempDir(), ...args);
  expect(run.code, run.stderr).toBe(0);
  return run.json();
}

/** Worked out from the ISPs, not taken from the demo's own word. */
export function expectDelivery({ isps, peakUpW, peakDownW }) {
  const total = (field) => isps.reduce((sum, isp) => sum + isp[field], 0);
  expect(Math.min(peakUpW, peakDownW)).toBeGreaterThanOrEqual(1e6);
  expect(Math.min(total('requestedUpWh'), total('requestedDownWh'))).toBeGreaterThanOrEqual(100_000);
  expect(total('inBand') / total('samples')).toBeGreaterThanOrEqual(0.99);
  expect(isps.filter(({ verdict, amountCents }) => verdict !== 'passed' || amountCents === null)).toEqual([]);
}

export function expectPass(result) {
  expectDelivery(result);
  expect([result.driversShort, result.passed]).toEqual([0, true]);
}

/** The pool went from drawing to feeding in. */
export function expectFeedIn(result) {
  expectPass(result);
  expect(result.peakFeedInW).toBeGreaterThan(500_000);
  expect([result.carsBelowLowest, result.dischargedWh > 50_000]).toEqual([0, true]);
}
