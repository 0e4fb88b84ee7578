import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const slow = { testTimeout: 900_000, hookTimeout: 180_000 };

/** Those that start many processes, wait in real time or simulate hours. `npm run test:all` runs them. */
const SLOW_TESTS = [
  'test/e2e/*.test.ts',
  'test/cli/*.test.ts',
  'test/bsp/{activation,alarms,backup,bidding,discharge,evidence,faults,health,history,real-cars}.test.ts',
  'test/chargers/{mixtures,service,site-limits,stranding}.test.ts',
  'test/community/{gateway,home,study}.test.ts',
  'test/contract/packaged.test.ts',
  'test/ledger/resumed-check.test.ts',
  'test/market/broker.test.ts',
  'test/relay/*.test.ts',
];

/** Of those, the full-size demos and the installs. They are a fifth of the time, and `.ci/run` runs them last. */
const LONG_TESTS = ['test/e2e/{demo,edges,install,kills}.test.ts'];

/** They take longest, so the others run beside them. */
const FIRST_TESTS = /\/(main-job|manual|faults|demo|install|e2e\/community|foreign-charger|cli\/backtest)\.test\.ts$/;

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (FIRST_TESTS.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    maxWorkers: 2,
    sequence: { sequencer: LongestFirst },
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
      { test: { name: 'slow', include: SLOW_TESTS, exclude: LONG_TESTS, ...slow } },
      { test: { name: 'long', include: LONG_TESTS, ...slow } },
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
