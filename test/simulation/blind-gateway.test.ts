import { expect, test } from 'vitest';
import { MEASURED_LOSSES } from '../../src/chargepoint/car.js';
import { ModelFleet } from '../../src/simulation/backtest/model-fleet.js';
import { HOUR, START_MS, visit } from '../helpers/rig.js';

/** All that the modelled fleet tells its gateway in an hour. */
function toldOf(changes) {
  const told = [];
  const note = (...args) => told.push(structuredClone(args));
  const gateway = { tell: note, meter: note, state: note, lineOf: (ref) => ref };
  const bookings = [
    {
      chargerId: 'c1',
      connectorId: 1,
      visit: visit({ statedWh: 25_000, statedDepartureMs: START_MS + 9 * HOUR, ...changes }),
    },
  ];
  const fleet = new ModelFleet({ bookings, gateway, seed: 1, meterIntervalS: 15, countedFromMs: 0 });
  for (let tMs = START_MS; tMs < START_MS + HOUR; tMs += 1_000) fleet.tick(tMs);
  return told;
}

const lossy = { ...visit().car.onboard, losses: MEASURED_LOSSES.zoeR110 };
const otherTruth = {
  energyWh: 13_000,
  startWh: 20_000,
  leavesMs: START_MS + 2 * HOUR,
  car: { batteryWh: 50_000, onboard: lossy },
};

test.each(['departure', 'standing'])(
  "with %s drivers, a car's need, battery, losses and true departure do not reach the gateway",
  (driver) => {
    const told = toldOf({ driver });
    expect(told.length).toBeGreaterThan(240);
    expect(toldOf({ driver, ...otherTruth })).toEqual(told);
  },
);

test('an exact driver does tell of the battery', () => {
  expect(toldOf({ driver: 'exact', ...otherTruth })).not.toEqual(toldOf({ driver: 'exact' }));
});
