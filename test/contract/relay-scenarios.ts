import { expect } from 'vitest';
import { refused, WINDOWS_MS } from '../helpers/market.js';

export const relayScenarios = {
  async 'a session that a back office bills costs nothing here, and keeps its energy and its reward'(market) {
    await market.newDay();
    await market.tariff(-200_000, { feeCentsPerHour: 100 });
    const [relayed, own] = [await market.plug('relayed'), await market.plug('own')];
    const opened = [await market.bid()];
    for (const ms of WINDOWS_MS) {
      const [powerW, setpoints] = [ms < 0 ? -11_000 : -6_000, ms === 0 ? [[0, 10_000]] : []];
      const rows = [relayed, own].map((asset) => [asset, 0, powerW]);
      await market.readings(ms, rows, { setpoints });
      await market.dispatch(ms, 2 * powerW, { setpoints, opened: ms === 0 ? opened : [] });
    }
    const [metered, isBilledElsewhere] = [[[30_000, 10_000]], true];
    const unplug = (name, more) => market.events([['unshake', name, 60_000, more]]);
    for (const unsound of [{}, { metered, discharged: metered }])
      await refused(unplug('relayed', { ...unsound, isBilledElsewhere }), 'invalid', /gives metered, and no discharge/);
    await unplug('relayed', { metered, isBilledElsewhere });
    await unplug('own', { metered });

    const bills = (await market.records('bill')).sort((a, b) => a.asset - b.asset);
    expect(bills).toMatchObject([
      { energyWh: 10_000, driverCents: 0, supplierCents: 0, operatorCents: 0, isBilledElsewhere },
      { energyWh: 10_000, driverCents: -305, supplierCents: 300, operatorCents: 5 },
    ]);
    expect(bills[1]).not.toHaveProperty('isBilledElsewhere');
    expect(await market.outcome()).toMatchObject({ verdict: 'passed', amountCents: 166 });
    expect((await market.records('reward'))[0].shares).toEqual([
      [relayed, 83, 42],
      [own, 83, 41],
    ]);
  },
};
