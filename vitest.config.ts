import { defineConfig } from 'vitest/config';

const slow = { testTimeout: 900_000, hookTimeout: 180_000 };

/** Those that start many processes, wait in real time or simulate days. `npm run test:all` runs them. */
const SLOW_TESTS = [
  'test/e2e/*.test.ts',
  'test/cli/*.test.ts',
  'test/bsp/{backup,bidding,evidence,faults,health,real-cars}.test.ts',
  'test/chargers/{mixtures,site-limits}.test.ts',
  'test/contract/packaged.test.ts',
  'test/market/broker.test.ts',
];

export default defineConfig(({ mode }) => ({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          name: 'quick',
          include: ['test/**/*.test.ts'],
          exclude: [...SLOW_TESTS, 'test/fabric/**', 'test/soak/**'],
          testTimeout: 120_000,
          hookTimeout: 30_000,
        },
      },
      { test: { name: 'slow', include: SLOW_TESTS, ...slow } },
      {
        test: {
          name: 'soak',
          include: mode === 'soak' ? ['test/soak/*.test.ts'] : [],
          ...slow,
          testTimeout: 3_600_000,
        },
      },
      {
        test: {
          name: 'fabric',
          include: ['test/fabric/*.test.ts'],
          env: { AFRR_REQUIRE_FABRIC: String(mode === 'fabric') },
          ...slow,
        },
      },
    ],
  },
}));
