import { expect, test } from 'vitest';
import { withRegistry } from '../../src/deployment/registry.js';
import { HOUR, MINUTE, Rig, START_MS } from '../helpers/rig.js';
import { obeying, WireCharger } from '../helpers/wire-charger.js';

const USUAL = { departure: '07:30', zone: 'UTC', energyWh: 25_000 };
const USUAL_MS = START_MS + 13.5 * HOUR;

async function pluggedIn(standingWish, options) {
  const rig = await Rig.start();
  const charger = await WireCharger.charging(rig, { details: { standingWish }, ...options });
  const change = (changes) => withRegistry(rig.dir, (registry) => registry.change('CP1', changes));
  const wishSoon = async () => {
    await rig.run(2_000);
    return (await charger.connector()).session.wish;
  };
  return { rig, charger, change, wishSoon };
}

test('a permission, its figures and its withdrawal reach a car that is plugged in', async () => {
  const { charger, change, wishSoon } = await pluggedIn(null);
  await charger.meterFor(MINUTE, obeying);
  change({ standingWish: USUAL });
  expect(await wishSoon()).toMatchObject({ permission: true, departureMs: USUAL_MS, energyWh: 25_000 });
  await charger.meterFor(MINUTE, obeying);
  change({ standingWish: { ...USUAL, departure: '08:30', energyWh: 20_000 } });
  expect(await wishSoon()).toMatchObject({ permission: true, departureMs: USUAL_MS + HOUR, energyWh: 20_000 });
  expect((await charger.connector()).session.limit).not.toBeNull();
  change({ standingWish: null });
  expect(await wishSoon()).toMatchObject({ permission: false });
  expect((await charger.connector()).session.limit).toBeNull();
  change({ standingWish: USUAL });
  expect(await wishSoon()).toMatchObject({ permission: true, departureMs: USUAL_MS, energyWh: 25_000 });
});

test("the driver's own wish stands", async () => {
  const { charger, change, wishSoon } = await pluggedIn(USUAL);
  const { wish } = (await charger.permit()).body;
  for (const standingWish of [{ ...USUAL, energyWh: 5_000 }, null]) {
    change({ standingWish });
    expect(await wishSoon()).toEqual(wish);
  }
});

test("the vehicle's needs override the usual figures, also when the permission comes later", async () => {
  const { charger, change, wishSoon } = await pluggedIn(null, { protocol: 'ocpp2.0.1' });
  await charger.call('NotifyEVChargingNeeds', {
    evseId: 1,
    chargingNeeds: {
      requestedEnergyTransfer: 'AC_three_phase',
      departureTime: charger.stamp(5 * HOUR),
      acChargingParameters: { energyAmount: 9_000, evMinCurrent: 6, evMaxCurrent: 16, evMaxVoltage: 400 },
    },
  });
  for (const standingWish of [USUAL, { ...USUAL, departure: '09:00', energyWh: 50_000 }]) {
    change({ standingWish });
    expect(await wishSoon()).toMatchObject({ permission: true, departureMs: START_MS + 5 * HOUR, energyWh: 9_000 });
  }
});

test('a departure that has passed does not move to the next day with another change', async () => {
  const { rig, change, wishSoon } = await pluggedIn({ ...USUAL, departure: '18:01' });
  await rig.run(2 * MINUTE);
  change({ standingWish: { ...USUAL, departure: '18:01', energyWh: 30_000 } });
  expect(await wishSoon()).toMatchObject({ departureMs: START_MS + MINUTE, energyWh: 30_000 });
});

test('a change while the gateway was down, and a charger that is registered anew, reach the car too', async () => {
  const { rig, change, wishSoon } = await pluggedIn(USUAL);
  await rig.stopGateway();
  change({ standingWish: { ...USUAL, energyWh: 12_000 } });
  await rig.startGateway();
  expect(await wishSoon()).toMatchObject({ permission: true, energyWh: 12_000 });
  withRegistry(rig.dir, (registry) => registry.remove('CP1'));
  await rig.run(2_000);
  rig.addCharger('CP1', { standingWish: USUAL });
  expect(await wishSoon()).toMatchObject({ permission: true, energyWh: 25_000 });
});
