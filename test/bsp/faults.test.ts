import { test } from 'vitest';
import { simulateFaults } from '../helpers/fault-simulation.js';

/** One seed, or a range such as 1-200. */
const [first, last = first] = (process.env.AFRR_SEEDS ?? '1-4').split('-').map(Number);

for (let seed = first; seed <= last; seed++) {
  test(`the invariants hold under faults, with AFRR_SEEDS=${seed}`, () => simulateFaults(seed));
  if (seed % 2 === 1)
    test(`they hold for cars that discharge, with AFRR_SEEDS=${seed}`, () => simulateFaults(seed, 75));
}
