import { existsSync } from 'node:fs';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';

const executablePath = process.env.AFRR_CHROMIUM ?? '/usr/bin/chromium';

/** Without Chromium, CI fails, and `npm run test:all` says what it skipped. `suite` gets the function that opens a page. */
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
      const context = await browser.newContext({ timezoneId: 'Europe/Amsterdam', locale: 'en-GB', ...options });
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

export const PHONE = { viewport: { width: 360, height: 700 } };
const DESKTOP = { viewport: { width: 1280, height: 800 } };
export const linkFor = (rig, token) => `${rig.gateway.httpUrl}/#token=${token}`;
export const press = (scope, name, role = 'button') => scope.getByRole(role, { name, exact: true }).click();
export const shows = (scope, text) => scope.getByText(text).first().waitFor();
export const card = (page, name) => page.getByRole('region', { name });
export const figureOf = (scope, name) => scope.locator(`dt:text-is("${name}") + dd`).first().textContent();
export const fitsItsWidth = (page) => page.evaluate('document.documentElement.scrollWidth <= innerWidth');

/** At both widths and in both themes. With AFRR_SCREENSHOTS=FOLDER it also leaves pictures to look at. */
export async function expectAccessible(page, name) {
  const before = page.viewportSize();
  await page.evaluate(axe.source);
  for (const [{ viewport }, colorScheme] of [
    [PHONE, 'dark'],
    [DESKTOP, 'light'],
  ]) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await expect
      .poll(() => fitsItsWidth(page), { message: `${name} at ${viewport.width} px`, timeout: 5_000 })
      .toBe(true);
    const { violations } = await page.evaluate('axe.run()');
    const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
    expect(
      serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
      name,
    ).toEqual([]);
    const folder = process.env.AFRR_SCREENSHOTS;
    if (folder) await page.screenshot({ path: `${folder}/${name}-${viewport.width}.png`, fullPage: true });
  }
  await page.setViewportSize(before);
}
