import { test } from 'vitest';
import { seedsFrom } from '../helpers/basics.js';
import { simulateFaults } from '../helpers/fault-simulation.js';

for (const seed of seedsFrom('1-4')) {
  test(`the invariants hold under faults, with AFRR_SEEDS=${seed}`, () => simulateFaults(seed));
  if (seed % 2 === 1)
    test(`they hold for cars that discharge, with AFRR_SEEDS=${seed}`, () => simulateFaults(seed, 75));
}
