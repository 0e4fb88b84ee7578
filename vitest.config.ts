import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          name: 'quick',
          include: ['test/**/*.test.ts'],
          exclude: ['test/e2e/**'],
          testTimeout: 120_000,
          hookTimeout: 30_000,
        },
      },
      { test: { name: 'e2e', include: ['test/e2e/*.test.ts'], testTimeout: 600_000, hookTimeout: 60_000 } },
    ],
  },
});
