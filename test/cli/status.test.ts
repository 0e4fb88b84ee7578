import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createLogger } from '../../src/runtime/logger.js';
import { SimulatedClock } from '../../src/runtime/simulated-clock.js';
import { activated, failIsps } from '../helpers/activated.js';
import { tempDir } from '../helpers/basics.js';
import { afrr, startAfrr } from '../helpers/cli.js';

test('status tells how the gateway does, and exits with 1 on a critical alarm or when it is not running', async () => {
  const rig = await activated();
  const status = (...flags) => afrr('status', '--dir', rig.dir, '--zone', 'UTC', ...flags);
  const { code, stdout } = await status();
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /at 2026-01-15 18:05 UTC.*6 of 6 online.*Bids now +[1-9].*asks for 8.0 kW.*Today .* gross.*[1-9] ISPs passed.*Alarms +none/s,
  );
  await failIsps(rig);
  expect(await status()).toMatchObject({ code: 1, stdout: expect.stringMatching(/critical: The ISP of .* failed/) });
  await rig.stopGateway();
  const stopped = await status('--json');
  expect([stopped.code, stopped.json()]).toEqual([1, { running: false }]);
});

test('a log for people has a line for each entry, whatever a charger sends', () => {
  const file = join(tempDir(), 'log');
  createLogger(new SimulatedClock(0), 'info', { file, format: 'text' }).warn(
    { chargerId: 'A\n\x1b[2J', more: { n: 1 }, none: null },
    'a problem',
  );
  expect(readFileSync(file, 'utf8')).toMatch(
    /^\d\d:\d\d:00 {2}warn {3}a problem {2}chargerId: A\uFFFD\uFFFD\[2J, more: {"n":1}\n$/,
  );
});

test('the gateway logs as text when asked, and says where its console is', async () => {
  const dir = tempDir();
  await afrr('init', '--dir', dir);
  const bsp = startAfrr(
    'bsp',
    '--dir',
    dir,
    ...['ocpp', 'http', 'mqtt'].flatMap((name) => [`--${name}-port`, '0']),
    '--log-format',
    'text',
  );
  await bsp.waitFor(/The console is at http:/);
  expect(bsp.output).toMatch(/^\d\d:\d\d:\d\d {2}info {3}the gateway serves {2}ocppUrl: ws:/m);
});
