import { expect } from 'vitest';
import { PLUGGED, refused, WINDOWS_MS } from '../helpers/market.js';

const TERMS = { wearCentsPerMWh: 8_000, roundTripBp: 8_500, keptCentsPerMWh: 400_000 };

/** Two bids of 10 kW are called for 15 kW. `powersAt` gives each asset's power in a window. */
async function callBoth(market, powersAt) {
  const opened = [await market.bid(), await market.bid({ bidId: 'second' })];
  for (const ms of WINDOWS_MS) {
    const rows = powersAt(ms).map(([asset, powerW]) => [asset, 0, powerW]);
    const setpoints = ms === 0 ? [[0, 15_000]] : [];
    await market.readings(ms, rows, { setpoints });
    const toldW = rows.reduce((sumW, row) => sumW + row[2], 0);
    await market.dispatch(ms, toldW, { setpoints, opened: ms === 0 ? opened : [] });
  }
}

const turning = (ms) => (ms < 0 ? -11_000 : 4_000);

export const dischargeScenarios = {
  async 'a second bid is opened only where the rulebook allows it, and the two cover their sum'(market) {
    const open = async (setpointW, ...ids) => {
      const opened = [];
      for (const bidId of ids) opened.push(await market.bid({ bidId }));
      return market.dispatch(0, 0, { setpoints: [[0, setpointW]], opened });
    };
    await market.newDay({ bidsPerDirection: undefined });
    await refused(open(5_000, 'a', 'b'), 'conflict', /another upward bid is already open/);
    await market.newDay({ bidsPerDirection: 2 });
    await refused(open(5_000, 'a', 'b', 'c'), 'conflict', /2 upward bids are already open/);
    await market.newDay({ bidsPerDirection: 2 });
    await refused(open(20_001, 'a', 'b'), 'conflict', /beyond the bid of 20000 W/);
  },

  async 'a pool that turns to feeding in passes, and only the car that discharged bears its cost'(market) {
    await market.newDay({ bidsPerDirection: 2 });
    await market.tariff(-200_000, { discharge: TERMS });
    const [giver, slower] = [await market.plug('giver'), await market.plug('slower')];
    await callBoth(market, (ms) => [
      [giver, ms < 0 ? -3_000 : 9_000],
      [slower, ms < 0 ? -4_000 : -1_000],
    ]);
    await market.unplug(['giver', 'slower'], 60_000);
    expect(await market.outcome()).toMatchObject({ verdict: 'passed', amountCents: 250 });
    // Half of 200 and of 50 cents; the 150 Wh that were fed in keep 60 cents, of which the giver bears half.
    expect((await market.records('reward'))[0].shares).toEqual([
      [giver, 200, 70],
      [slower, 50, 25],
    ]);
  },

  async 'cheat: a discharge that the car did not make is disputed'(market) {
    for (const [trueW, evidence] of [
      [turning, 'matched'],
      [(ms) => -Math.abs(turning(ms)), 'disputed'],
      [(ms) => Math.min(0, turning(ms)), 'disputed'],
    ]) {
      await market.newDay({ bidsPerDirection: 2 });
      const asset = await market.plug('car');
      await market.carry([market.saw('car', PLUGGED)]);
      await callBoth(market, (ms) => [[asset, turning(ms)]]);
      await market.witness(trueW);
      await market.unplug(['car'], 60_000);
      expect((await market.isp()).verification.evidence).toBe(evidence);
    }
  },

  async 'a driver pays for no kWh twice, at the terms of the plug-in'(market) {
    await market.newDay();
    await market.tariff(-200_000, { discharge: TERMS });
    await market.plug('car');
    await market.tariff(-100_000, { discharge: { ...TERMS, wearCentsPerMWh: 0 } });
    const discharged = [[30_000, 8_500]];
    await refused(market.events([['unshake', 'car', 0, { discharged }]]), 'invalid', /give metered too/);
    // 20 kWh for the driver, and 10 kWh to put back the 8.5 that were taken out.
    await market.events([['unshake', 'car', 0, { metered: [[30_000, 30_000]], discharged }]]);
    expect(await market.records('bill')).toMatchObject([
      {
        energyWh: 30_000,
        dischargedWh: 8_500,
        creditCents: 255,
        refillCents: 45,
        wearCents: 68,
        driverCents: -600 + 68,
        supplierCents: 900 - 255,
        operatorCents: -45 - 68,
      },
    ]);
  },
};
