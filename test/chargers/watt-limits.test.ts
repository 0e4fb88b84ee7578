import { expect, test } from 'vitest';
import { MINUTE } from '../helpers/rig.js';
import { NEWER, Wallbox } from '../helpers/wallbox.js';

const ONE_PHASE = { phases: 1, maxA: 32 };
const inWatts = {
  settings: { ChargingScheduleAllowedChargingRateUnit: 'Power' },
  refuses: ({ unit }) => unit !== 'W',
};
const namesPhases = ({ periods }) => periods.some(({ numberPhases }) => numberPhases !== undefined);

test.for([
  ['one phase', { car: ONE_PHASE }],
  ['one phase, on 2.0.1', { car: ONE_PHASE, protocol: NEWER }],
  ['two phases', { car: { phases: 2 } }],
  ['226 V, where the charger reckons with 230', { volts: 226 }],
  ['218 V on one phase', { volts: 218, car: ONE_PHASE }],
  ['242 V, where the charger reckons with what it measures', { volts: 242, nominalVolts: 242 }],
  ['one phase, where watts are taken as they are', { car: ONE_PHASE, takesWattsAsTheyAre: true }],
  [
    'one phase, where a number of phases is refused',
    { car: ONE_PHASE, takesWattsAsTheyAre: true, refuses: (profile) => profile.unit !== 'W' || namesPhases(profile) },
  ],
])('a floor in watts keeps the car charging at 6 or 7 A with %s', async ([, options]) => {
  const box = await Wallbox.permitted({ ...inWatts, ...options, wish: { mayPause: false } });
  const report = await box.testReport();
  const leastA = Math.min(...box.bay().drawsW) / box.car.phases / box.traits.volts;
  expect(leastA).toBeGreaterThan(5.95);
  expect(leastA).toBeLessThan(7.1);
  expect(report.fit).toBe(true);
});

test('a DC charger, which refuses a number of phases, is slowed and released', async () => {
  const box = await Wallbox.permitted({
    ...inWatts,
    refuses: (profile) => profile.unit !== 'W' || namesPhases(profile),
    car: { isDc: true, maxA: 80 },
    wish: { mayPause: false },
  });
  await box.slowsDown();
  await box.run(MINUTE);
  await box.chargeNow();
  await box.reaches(55_200);
  expect(box.bay().drawsW).not.toContain(0);
});

test('three phases at a low power are told from one current that names no phase', async () => {
  const alters = (samples) =>
    samples.filter(({ phase }) => phase === undefined || phase === 'L1').map(({ phase: _, ...sample }) => sample);
  const box = await Wallbox.permitted({ ...inWatts, alters, car: { maxA: 10 }, wish: { mayPause: false } });
  expect(await box.testReport()).toMatchObject({ fit: true, limitW: 6 * 690 });
  expect(
    new Set(box.asked('SetChargingProfile').map((asked) => JSON.stringify(asked).match(/"numberPhases":(\d)/)[1])),
  ).toEqual(new Set(['3']));
});
