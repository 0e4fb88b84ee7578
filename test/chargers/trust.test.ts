import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';
import { FULL_W, NEWER, OLDER, POWER, Wallbox } from '../helpers/wallbox.js';

const TRIAL_MS = 7 * MINUTE;
const isPause = ({ periods }) => periods[0].limit === 0;
const longestMs = (box) => Math.max(...box.taken.map(({ lastsMs }) => lastsMs));

describe("the gateway's own trial", () => {
  test.for([OLDER, NEWER])('makes a good charger on %s fit, once and for all', async (protocol) => {
    const box = await Wallbox.permitted({ protocol });
    await box.run(TRIAL_MS);
    const earned = {
      fitness: 'fit',
      shown: { limitsExpire: true, resumesAfterPause: true, pauseEndsTransaction: false },
    };
    expect(await box.view()).toMatchObject(earned);
    expect(box.bay().drawsW.filter((drawW) => drawW === 0).length, 'seconds without power').toBeLessThan(120);
    await box.unplug();
    await box.crashGateway();
    expect(await box.view()).toMatchObject(earned);
    box.taken = [];
    await box.plugIn();
    await box.permit();
    await box.run(5 * MINUTE);
    expect(box.taken.filter(isPause)).toEqual([]);
    expect(longestMs(box)).toBeGreaterThan(11 * MINUTE);
  });

  test.for([
    ['absolute', {}],
    ['relative', { details: { quirks: { kind: 'Relative' } } }],
  ])('comes before any long %s limit, and before the charger is called fit', async ([, options]) => {
    const box = await Wallbox.permitted(options);
    for (let ms = 0; ms < TRIAL_MS; ms += 5_000) {
      const longestBeforeMs = longestMs(box);
      const { shown, fitness } = await box.view();
      if (shown.limitsExpire) break;
      expect(fitness).not.toBe('fit');
      expect(longestBeforeMs).toBeLessThanOrEqual(11 * MINUTE);
      await box.run(5_000);
    }
    expect((await box.view()).shown.limitsExpire).toBe(true);
  });

  test.for([OLDER, NEWER])('finds limits that never end on %s, frees the car, and remembers', async (protocol) => {
    const box = await Wallbox.permitted({ protocol, keepsLimits: true });
    await box.run(TRIAL_MS);
    expect(await box.view()).toMatchObject({ fitness: 'unfit', shown: { limitsExpire: false } });
    expect(longestMs(box)).toBeLessThanOrEqual(11 * MINUTE);
    await box.crashGateway();
    await box.run(MINUTE);
    expect((await box.view()).fitness).toBe('unfit');
    expect(new Set(box.bay().drawsW.slice(-60))).toEqual(new Set([FULL_W]));
  });

  test('leaves out the pause where the driver forbids pauses', async () => {
    const box = await Wallbox.permitted({ wish: { mayPause: false } });
    await box.run(TRIAL_MS);
    expect(box.bay().drawsW).not.toContain(0);
    expect(await box.view()).toMatchObject({ fitness: 'fit', shown: { limitsExpire: true, resumesAfterPause: null } });
  });

  test.for([
    ['without permission', { permission: false }],
    ['that needs all its time', { departureMs: START_MS + 2 * HOUR }],
  ])('spares a car %s', async ([, wish]) => {
    const box = await Wallbox.permitted({ wish });
    await box.run(5 * MINUTE);
    expect(new Set(box.bay().drawsW)).toEqual(new Set([FULL_W]));
    expect((await box.view()).fitness).toBe('untested');
  });

  test('ends at once when the driver wants to charge now', async () => {
    const box = await Wallbox.permitted();
    await box.reaches(4_140, 4 * MINUTE);
    await box.chargeNow();
    await box.run(3 * MINUTE);
    expect(new Set(box.bay().drawsW.slice(-170))).toEqual(new Set([FULL_W]));
    expect((await box.view()).fitness).not.toBe('unfit');
  });

  test('leaves no car paused when the gateway dies in it', async () => {
    const box = await Wallbox.permitted();
    await box.reaches(0, TRIAL_MS);
    await box.killGateway();
    await box.reaches(FULL_W, 3 * MINUTE);
  });

  test('is taken up again after a crash', async () => {
    const box = await Wallbox.permitted();
    await box.slowsDown();
    await box.crashGateway();
    await box.within(15 * MINUTE, 'a verdict', async () => (await box.view()).shown.limitsExpire !== null);
    expect((await box.view()).shown.limitsExpire).toBe(true);
  });
});

describe('the manual test', () => {
  test('covers the pause and the meter, and its report survives a crash', async () => {
    const box = await Wallbox.charging();
    const report = await box.testReport();
    expect(report).toMatchObject({ fit: true, limitsExpire: true, resumesAfterPause: true });
    expect(report.meterErrorPct).toSatisfy((pct) => pct !== null && Math.abs(pct) < 10);
    await box.crashGateway();
    expect((await box.api('/test')).body).toEqual(report);
    expect((await box.view()).fitness).toBe('fit');
    await box.reaches(FULL_W);
  });

  test("may be started while the gateway's own trial runs", async () => {
    const box = await Wallbox.permitted();
    await box.reaches(4_140, 4 * MINUTE);
    expect(await box.testReport()).toMatchObject({ fit: true, limitsExpire: true });
  });

  test('finds limits that never end, and a crash straight after it does not make the charger fit', async () => {
    const box = await Wallbox.charging({ keepsLimits: true });
    expect(await box.testReport()).toMatchObject({ fit: false, limitsExpire: false });
    await box.crashGateway();
    await box.permit();
    await box.run(2 * MINUTE);
    expect(await box.view()).toMatchObject({ fitness: 'unfit', shown: { limitsExpire: false } });
    expect(box.drawW()).toBe(FULL_W);
  });

  test.for([
    ['ends the transaction', { endsOnZero: {} }],
    ['puts the car to sleep', { car: { sleeps: true } }],
  ])('finds a pause that %s, and leaves the car charging or a warning', async ([, options]) => {
    const box = await Wallbox.charging(options);
    expect((await box.testReport()).resumesAfterPause).toBe(false);
    await box.within(3 * MINUTE, 'either', async () => box.drawW() === FULL_W || (await box.warned()).length === 3);
  });

  test('does not pass a floor at which the car stops', async () => {
    const box = await Wallbox.charging({ car: { leastA: 15 } });
    const { fit, reason } = await box.testReport();
    expect(fit).not.toBe(true);
    expect(reason).toEqual(expect.any(String));
    await box.reaches(FULL_W);
  });

  test('does not pass a power that disagrees with the register', async () => {
    const alters = (samples) =>
      samples.map((sample) => (sample.measurand === POWER ? { ...sample, value: sample.value * 0.6 } : sample));
    const settings = { MeterValuesSampledData: `${POWER},Energy.Active.Import.Register` };
    const box = await Wallbox.charging({ alters, settings, onWrite: () => 'Rejected', car: { maxA: 32 } });
    const { fit, meterErrorPct } = await box.testReport();
    expect(fit).toBe(false);
    expect(Math.abs(meterErrorPct)).toBeGreaterThan(25);
  });
});

test('a limit that never ends is found out also where the car could not make its departure at that limit', async () => {
  const rig = await Rig.start({ gateway: { ocpp: { meterIntervalS: 12 } } });
  const stay = visit({ energyWh: 42_000, leavesMs: START_MS + 9 * HOUR });
  rig.startFleet([stay], { hardware: [{ limitsNeverExpire: true }], isTried: false });
  await rig.run(10 * MINUTE);
  expect((await rig.api(`/api/chargers/${rig.sites[0].id}`)).body.shown.limitsExpire).toBe(false);
  expect(rig.fleet.report().drawW).toBeGreaterThan(10_000);
});
