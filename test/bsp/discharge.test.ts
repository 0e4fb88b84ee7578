import { expect, test } from 'vitest';
import { MAX_DISCHARGE_MS } from '../../src/bsp/control/control-step.js';
import { gatewaySettingsSchema } from '../../src/bsp/settings.js';
import { verifyLedgerFile } from '../helpers/audit.js';
import { afrr } from '../helpers/cli.js';
import { peakUntil } from '../helpers/peak.js';
import { CONSENT, DISCHARGE_RULES, HOUR, MINUTE, Rig, START_MS, v2gVisit, visit } from '../helpers/rig.js';
import { expectStatementsToEqual } from '../helpers/statements.js';

const feeding = () => peakUntil(START_MS + 2 * HOUR);
const NO_HARM = { driversShort: 0, carsBelowLowest: 0, carsOverdrawn: 0 };
const several = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const drawsW = (rig) => rig.fleet.outlets.map((outlet) => Math.round(outlet.drawW(rig.clock.nowMs())));

async function started(visits, { ocpp = '2.1', hardware = [], witness, ...options } = {}) {
  const rig = await Rig.start(options);
  const bidirectional = visits.map((_, i) => ({ isBidirectional: true, ...hardware[i] }));
  rig.startFleet(visits, { ocpp, hardware: bidirectional, witness: witness && (await rig.enrolWitness()) });
  return rig;
}

test.each(['json', 'cim'])(
  'the second bid, as %s, is called by price, passes, and is paid to the drivers',
  async (format) => {
    const leavesMs = START_MS + 70 * MINUTE;
    const stay = { leavesMs, statedDepartureMs: START_MS + 12 * HOUR };
    const gateway = { bidding: { format }, billing: { energyCentsPerMWh: 10_000 } };
    const rig = await started(
      several(8, () => v2gVisit({ ...stay, startWh: 50_000, energyWh: 28_000 })),
      { rulebook: DISCHARGE_RULES, gateway, witness: true },
    );
    const dearFromMs = START_MS + 30 * MINUTE;
    const prices = (ispStartMs) => ({ upCentsPerMWh: ispStartMs < dearFromMs ? 15_000 : 40_000, downCentsPerMWh: 0 });
    await rig.startTso({ prices });
    await rig.run(15 * MINUTE);
    rig.wantedW = 1e6;
    await rig.run(14 * MINUTE);
    const [first, second] = (await rig.api('/api/bids')).body.bids.filter(
      ({ ispStartMs }) => ispStartMs === dearFromMs - 5 * MINUTE,
    );
    expect([first.kind, second.kind, second.state]).toEqual(['up', 'discharge', 'accepted']);
    expect(second.priceCentsPerMWh).toBe(Math.ceil(10_000 / 0.85 + 8_000));
    expect(Math.min(...drawsW(rig))).toBeGreaterThanOrEqual(0);

    await rig.run(10 * MINUTE);
    expect(rig.fleet.report().drawW).toBeLessThan(-30_000);
    rig.wantedW = 0;
    await rig.run(42 * MINUTE);
    const verifications = await rig.records('verification');
    expect(new Set(verifications.map(({ verdict }) => verdict))).toEqual(new Set(['passed']));
    expect(verifications.map(({ sharesBp }) => sharesBp.disputed).filter(Boolean)).toEqual([]);

    const { dischargedWh, ...report } = rig.fleet.report();
    expect(report).toMatchObject({ ...NO_HARM, departed: 8 });
    const bills = await rig.records('bill');
    const sum = (field) => bills.reduce((total, bill) => total + bill[field], 0);
    expect(sum('dischargedWh') / dischargedWh).toBeCloseTo(1, 1);
    expect(Math.abs(sum('wearCents') - 0.008 * sum('dischargedWh'))).toBeLessThanOrEqual(4);
    await expectStatementsToEqual(rig.ledger, rig.dir, '2026-01');
    expect(await verifyLedgerFile(`${rig.dir}/ledger.db`)).toMatchObject({ ok: true });
  },
);

test.each(['2.1', '2.0.1', '1.6'])(
  'killed in mid-discharge on OCPP %s, the gateway leaves every car to stop and refill',
  async (ocpp) => {
    const stays = [3.6, 4, 4.3].map((hours) => v2gVisit({ leavesMs: START_MS + hours * HOUR }));
    const rig = await started(stays, { ocpp, gateway: peakUntil(START_MS + 30 * MINUTE) });
    // The first car has all but used up its time by then.
    await rig.run(14 * MINUTE);
    expect(Math.max(...drawsW(rig))).toBeLessThan(-1_000);
    await rig.killGateway();
    await rig.run(MAX_DISCHARGE_MS + MINUTE);
    expect(Math.min(...drawsW(rig))).toBeGreaterThan(10_000);
    await rig.run(4 * HOUR);
    expect(rig.fleet.report()).toMatchObject({ ...NO_HARM, departed: 3, missedWh: 0 });
  },
);

test('each limit of driver, owner and car holds against a plan that wants everything', async () => {
  const stay = { leavesMs: START_MS + 5 * HOUR };
  const unknownSoc = { ...stay, driver: 'departure' };
  const cases = [
    [v2gVisit({ ...stay, consent: undefined }), 0, 0],
    [visit({ ...stay, startWh: 60_000, energyWh: 8_000, consent: CONSENT }), 0, 0],
    [v2gVisit({ ...stay, consent: { ...CONSENT, mostWh: 3_000 } }), 2_000, 3_000],
    [v2gVisit({ ...stay, consent: { ...CONSENT, lowestSocPct: 70 } }), 1_500, 10_000],
    [v2gVisit({ ...stay, energyWh: 0 }), 8_000, 10_000],
    [v2gVisit({ leavesMs: START_MS + HOUR }), 0, 0],
    [v2gVisit(unknownSoc), 0, 0, { hearsCar: false }],
  ];
  const rig = await started(
    cases.map(([one]) => one),
    { gateway: feeding(), hardware: cases.map((one) => one[3]) },
  );
  // A charger shows its meter's interval only while a car charges, so this one has had a car before.
  rig.gateway.balancer.deps.pool.charger(rig.sites[4].id).record.meterIntervalMs = 5_000;
  await rig.run(90 * MINUTE);
  const whys = await Promise.all(
    [1, 2, 6].map(async (i) => (await rig.connector(rig.sites[i].id)).session.whyNoDischarge),
  );
  expect(whys).toEqual([/not offered/, /given all/, /not offered|unknown/].map((why) => expect.stringMatching(why)));
  await rig.run(215 * MINUTE);
  expect(rig.fleet.report()).toMatchObject({ ...NO_HARM, departed: cases.length });
  for (const [i, [, leastWh, mostWh]] of cases.entries()) {
    const { lifetimeExportWh } = rig.fleet.outlets[i];
    expect(lifetimeExportWh, `car ${i}`).toBeGreaterThanOrEqual(leastWh);
    expect(lifetimeExportWh, `car ${i}`).toBeLessThanOrEqual(mostWh);
  }
});

test('without a state of charge a car gives only with that consent, and only what it has taken since it came', async () => {
  const stay = { driver: 'departure', energyWh: 15_000, leavesMs: START_MS + 12 * HOUR };
  const visits = [false, true].map((withoutSoc) => v2gVisit({ ...stay, consent: { ...CONSENT, withoutSoc } }));
  const rig = await started(visits, { ocpp: '1.6' });
  await rig.run(40 * MINUTE);
  await rig.killGateway();
  rig.config.gateway.planning = gatewaySettingsSchema.parse(feeding()).planning;
  await rig.startGateway();
  await rig.run(HOUR);
  const [refusing, accepting] = rig.fleet.outlets;
  expect(refusing.lifetimeExportWh).toBe(0);
  expect(accepting.lifetimeExportWh).toBeGreaterThan(1_000);
  expect(rig.fleet.report()).toMatchObject(NO_HARM);
});

test('consent and the leave to export are withdrawn at once, by every way that there is', async () => {
  const rig = await started(
    several(4, () => v2gVisit()),
    { gateway: feeding() },
  );
  await rig.run(17 * MINUTE);
  expect(Math.max(...drawsW(rig))).toBeLessThan(-9_000);
  const [a, b, c, d] = rig.sites;
  const { wish } = (await rig.connector(b.id)).session;
  const forbidden = await rig.api(`/api/chargers/${d.id}/discharge`, { method: 'DELETE', token: a.driverToken });
  expect(forbidden.status).toBe(403);
  await rig.api(`/api/chargers/${a.id}/discharge`, { method: 'DELETE', token: a.driverToken });
  await rig.api(`/api/chargers/${b.id}/connectors/1/session`, { method: 'PUT', body: { ...wish, permission: false } });
  await rig.api(`/api/chargers/${c.id}`, { method: 'PATCH', body: { exportLimitW: 0 } });
  await rig.run(10_000);
  expect(drawsW(rig).map((drawW) => drawW < 0)).toEqual([false, false, false, true]);
  expect((await afrr('charger', 'show', c.id, '--dir', rig.dir)).stdout).toMatch(/Not discharged +The charger's owner/);
  await rig.api('/api/release', { method: 'PUT', body: { released: true } });
  await rig.run(10_000);
  expect(Math.min(...drawsW(rig))).toBeGreaterThanOrEqual(0);
});

test('the export limits of a site and of its area hold', async () => {
  const gateway = peakUntil(START_MS + 2 * HOUR, { exportLimitW: 10_000 });
  const rig = await started(
    several(3, () => v2gVisit()),
    { gateway },
  );
  await rig.api(`/api/chargers/${rig.sites[0].id}`, { method: 'PATCH', body: { exportLimitW: 3_000 } });
  const seenW = [];
  for (let step = 0; step < 100; step++) {
    await rig.run(20_000);
    seenW.push(drawsW(rig));
  }
  expect(Math.min(...seenW.map(([firstW]) => firstW))).toBeGreaterThanOrEqual(-3_000);
  // The households take 5 kW of it.
  const mostFedW = -Math.min(...seenW.map((all) => all.reduce((sumW, drawW) => sumW + drawW)));
  expect(mostFedW).toBeGreaterThan(12_000);
  expect(mostFedW).toBeLessThanOrEqual(15_000);
});
