import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { ROOT, tempDir } from '../helpers/basics.js';
import { afrr, startAfrr, startBsp, startService } from '../helpers/cli.js';

const PYTHON = join(ROOT, '.venv/bin/python');
const HOW = 'it needs: python3 -m venv .venv && .venv/bin/pip install -r test/python/requirements.txt';

test("a charger on Python's ocpp boots, charges, is tested, throttled and released, on 1.6 and on 2.0.1", async ({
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
  await Promise.all(['ocpp1.6', 'ocpp2.0.1'].map(exercise));
  expect((await charger('list')).stdout).toMatch(/PY-ocpp2.0.1 +ocpp2.0.1 +Python ocpp +fit +11.0 kW/);
});
