import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { ROOT, tempDir } from '../helpers/basics.js';
import { afrr, startAfrr, startBsp, startService } from '../helpers/cli.js';
import { peakUntil } from '../helpers/peak.js';

const PYTHON = join(ROOT, '.venv/bin/python');
const HOW = 'it needs: python3 -m venv .venv && .venv/bin/pip install -r test/python/requirements.txt';

/** On a gateway of its own, whose plan wants the car to feed in. */
async function dischargeOn21() {
  const dir = tempDir();
  await afrr('init', '--dir', dir, '--rulebook', 'lab');
  const config = JSON.parse(readFileSync(join(dir, 'config.json'), 'utf8'));
  config.gateway = { ...config.gateway, ...peakUntil(Date.now() + 36e5) };
  writeFileSync(join(dir, 'config.json'), JSON.stringify(config));
  await startBsp(dir);
  const charger = (command, ...args) => afrr('charger', command, 'PY', ...args, '--dir', dir);
  const departure = new Date(Date.now() + 36e6).toISOString().slice(11, 16);
  const wish = ['--permission', '--departure', departure, '--zone', 'UTC', '--energy-kwh', '10'];
  const { url, password } = (await charger('add', ...wish, '--export-kw', '11', '--discharge', '--json')).json();
  const python = startService(PYTHON, [join(ROOT, 'test/python/charger.py'), url, 'PY', password, 'ocpp2.1']);
  await python.waitFor(/"charging"/);
  const expectPower = (powerW, timeout) =>
    vi.waitFor(
      async () =>
        expect((await charger('show', '--json')).json()).toMatchObject({
          protocol: 'ocpp2.1',
          connectors: [{ powerW }],
        }),
      { timeout, interval: 3_000 },
    );
  expect((await charger('test')).stdout).toMatch(/discharged at 2.1 kW, and that ended by itself.*is fit for aFRR/s);
  await expectPower(-6_900, 120_000);
  expect((await charger('set', '--no-discharge')).stdout).toMatch(/is not discharged/);
  await expectPower(0, 15_000);
  await charger('set', '--no-permission');
  await expectPower(11_040, 30_000);
  await python.waitFor(/"amps": -10.0.*"amps": 0.0.*"cleared"/s);
  expect(python.output).not.toMatch(/error/i);
}

test("a charger on Python's ocpp is tested, throttled and released on 1.6 and 2.0.1, and discharged on 2.1", async ({
  skip,
}) => {
  skip(!existsSync(PYTHON) && process.env.AFRR_REQUIRE_TOOLS !== 'true', HOW);
  const dir = tempDir();
  const { operatorToken } = (await afrr('init', '--dir', dir, '--rulebook', 'lab', '--json')).json();
  const bsp = await startBsp(dir);
  const charger = (...args) => afrr('charger', ...args, '--dir', dir);

  const exercise = async (version) => {
    const id = `PY-${version}`;
    const { url, password } = (await charger('add', id, '--json')).json();
    const python = startService(PYTHON, [join(ROOT, 'test/python/charger.py'), url, id, password, version]);
    await python.waitFor(/"charging"/);
    const trace = startAfrr('charger', 'trace', id, '--dir', dir);
    await trace.waitFor(/Tracing/);

    expect((await charger('test', id)).stderr).toMatch(/--owner-agrees/);
    const tested = await charger('test', id, '--owner-agrees');
    expect(tested.stdout).toMatch(
      /every 1 s; the car drew 11.0 kW.*drew 4.1 kW.*ended by itself.*back from a pause.*is fit for aFRR/s,
    );
    expect(trace.output).toMatch(/< .*SetChargingProfile/);

    const expectPower = async (permission, powerW) => {
      await fetch(`${bsp.httpUrl}/api/chargers/${id}/connectors/1/session`, {
        method: 'PUT',
        headers: { authorization: `Bearer ${operatorToken}`, 'content-type': 'application/json' },
        body: JSON.stringify({ permission, departureMs: Date.now() + 36e6, energyWh: 30_000 }),
      });
      const shown = async () => (await charger('show', id, '--json')).json();
      await vi.waitFor(
        async () => expect(await shown()).toMatchObject({ protocol: version, connectors: [{ powerW }] }),
        { timeout: 40_000, interval: 1_000 },
      );
    };
    await expectPower(true, 7_590);
    await expectPower(false, 11_040);
    await python.waitFor(/"amps": 11.0.*"amps": 16.0.*"cleared"/s);
    expect(python.output).not.toMatch(/error/i);
  };
  await Promise.all([...['ocpp1.6', 'ocpp2.0.1'].map(exercise), dischargeOn21()]);
  expect((await charger('list')).stdout).toMatch(/PY-ocpp2.0.1 +ocpp2.0.1 +Python ocpp +fit +11.0 kW/);
});
