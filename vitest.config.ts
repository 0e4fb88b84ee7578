import { defineConfig } from 'vitest/config';

const slow = { testTimeout: 600_000, hookTimeout: 180_000 };

export default defineConfig(({ mode }) => ({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          name: 'quick',
          include: ['test/**/*.test.ts'],
          exclude: ['test/e2e/**', 'test/fabric/**', 'test/soak/**'],
          testTimeout: 120_000,
          hookTimeout: 30_000,
        },
      },
      { test: { name: 'e2e', include: ['test/e2e/*.test.ts'], ...slow } },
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
