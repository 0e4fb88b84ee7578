import { expect, test } from 'vitest';
import {
  card,
  describeInBrowser,
  expectAccessible,
  figureOf,
  linkFor,
  PHONE,
  press,
  shows,
} from '../helpers/browser.js';
import { DISCHARGE_RULES, MINUTE, Rig, v2gVisit } from '../helpers/rig.js';

describeInBrowser('the pages of a pool that discharges', (open) => {
  test('a driver consents, sees the pay and withdraws in one tap, and the operator sees the second bid', async () => {
    const rig = await Rig.start({ rulebook: DISCHARGE_RULES, gateway: { billing: { energyCentsPerMWh: 25_000 } } });
    await rig.startTso({ callsAllBids: true });
    const stay = { startWh: 50_000, energyWh: 28_000 };
    const visits = [v2gVisit({ ...stay, consent: undefined }), v2gVisit(stay), v2gVisit(stay), v2gVisit(stay)];
    rig.startFleet(visits, { ocpp: '2.1', hardware: visits.map(() => ({ isBidirectional: true })) });
    await rig.run(MINUTE);
    const [{ id, driverToken }] = rig.sites;
    const consent = async () => (await rig.connector(id)).session.wish.discharge;
    const page = await open(linkFor(rig, driverToken), PHONE);
    const giving = card(page, 'Giving energy back');
    await shows(giving, 'Nothing is taken out of your car');
    await press(giving, 'Allow it…');
    await giving.getByLabel('Never below').fill('120');
    await press(giving, 'Allow giving back');
    await shows(giving, 'Give the lowest charge, from 0 to 100 %');
    await giving.getByLabel('Never below').fill('40');
    await expectAccessible(page, 'driver-consent');
    await press(giving, 'Allow giving back');
    await shows(giving, 'never below 40%');
    await press(page, 'Change for this stay');
    await press(page, 'Save for this stay');
    await page.getByRole('button', { name: 'Change for this stay' }).waitFor();
    expect(await consent()).toEqual({ lowestSocPct: 40, mostWh: 10_000, withoutSoc: false });

    await rig.run(19 * MINUTE);
    rig.wantedW = 1e6;
    await rig.run(12 * MINUTE);
    await shows(page, 'Paid for that');
    expect(await figureOf(page, 'Giving back')).toMatch(/^\d+\.\d kW$/);
    await expectAccessible(page, 'driver-discharging');

    const operator = await open(linkFor(rig, rig.operatorToken));
    await shows(operator, 'Pool feeds in');
    await shows(operator, 'Cars can discharge');
    await expectAccessible(operator, 'pool-feeding-in');
    await operator.goto(`${rig.gateway.httpUrl}/#/chargers/${id}`);
    await shows(operator, /of at most 10.0 kWh, down to 40%/);
    await expectAccessible(operator, 'charger-discharging');

    await press(giving, 'Stop giving back');
    await shows(giving, 'Nothing is taken out of your car');
    await rig.run(10_000);
    expect(rig.fleet.outlets[0].drawW(rig.clock.nowMs())).toBeGreaterThanOrEqual(0);
  });
});
