import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';

const executablePath = process.env.AFRR_CHROMIUM ?? '/usr/bin/chromium';

/** Without Chromium, CI fails, and `npm test` says what it skipped. `suite` gets the function that opens a page. */
export function describeInBrowser(name, suite) {
  if (!existsSync(executablePath) && process.env.AFRR_REQUIRE_TOOLS !== 'true')
    return test(name, ({ skip }) => {
      console.warn(`SKIPPED in a browser: ${name}. Install Chromium, or name it in AFRR_CHROMIUM.`);
      skip();
    });
  let browser;
  return describe(name, () => {
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath });
    });
    afterAll(() => browser?.close());
    suite(async (url, options = {}) => {
      const context = await browser.newContext({ timezoneId: 'Europe/Amsterdam', ...options });
      const page = await context.newPage();
      const faults = [];
      page.setDefaultTimeout(60_000);
      page.on('pageerror', (error) => faults.push(error.message));
      page.on('request', (request) => request.url().includes('127.0.0.1') || faults.push(request.url()));
      page.on('dialog', (dialog) => (dialog.type() === 'confirm' ? dialog.accept() : faults.push(dialog.message())));
      onTestFinished(async () => {
        await context.close();
        expect(faults).toEqual([]);
      });
      await page.goto(url);
      return page;
    });
  });
}
