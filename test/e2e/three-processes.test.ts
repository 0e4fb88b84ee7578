import { expect, test, vi } from 'vitest';
import { tempDir } from '../helpers/basics.js';
import { afrr, startAfrr, startBsp } from '../helpers/cli.js';

test('gateway, TSO and fleet run as three processes in real time, and a typed setpoint is verified and settled', async () => {
  const dir = tempDir();
  await afrr('init', '--dir', dir, '--rulebook', 'lab');
  const bsp = await startBsp(dir);
  const tso = startAfrr('tso-sim', '--dir', dir, '--setpoint-kw', '0');
  const fleet = startAfrr('fleet', '--dir', dir);
  expect((await fetch(`${bsp.httpUrl}/healthz`)).status).toBe(200);

  await tso.waitFor(/kW up at 100 %\/min, accepted/, 400_000);
  tso.child.stdin.write('much\n15\n');
  await tso.waitFor(/"much" is neither/);
  await tso.waitFor(/setpoint +15.0 kW +ΔP +1[3-6]\.\d kW/, 150_000);
  await vi.waitFor(
    async () => {
      const { isps } = (await afrr('audit', 'isps', '--dir', dir, '--json')).json();
      expect(isps[0]).toMatchObject({ verdict: 'passed', evidence: 'matched', amountCents: expect.any(Number) });
      expect(isps[0].measuredUpWh).toBeGreaterThan(0);
    },
    { timeout: 90_000, interval: 5_000 },
  );

  expect([await tso.stop(), await bsp.stop(), await fleet.stop()]).toEqual([0, 0, 0]);
  expect(
    bsp.output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).level),
  ).not.toContain('error');
  expect((await afrr('audit', 'verify', '--dir', dir)).code).toBe(0);
});
