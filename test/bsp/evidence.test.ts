import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import mqtt from 'mqtt';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { withLedger } from '../../src/deployment/party.js';
import { withRegistry } from '../../src/deployment/registry.js';
import { submitNow } from '../../src/ledger/ledger.js';
import { newSealKey, publicSealKey, sealOffer, unsealOffer } from '../../src/market/sealed-bid.js';
import { signStatement } from '../../src/market/witness-messages.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { newSigner, tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

const cars = (count, changes) => Array.from({ length: count }, () => visit(changes));
const HOSTILE = '=cmd|"<script>alert(1)</script>",x';

async function activated(visits, { hardware, beforeDialling, ...options } = {}) {
  const rig = await Rig.start(options);
  await rig.startTso();
  rig.startFleet(visits, { witness: await rig.enrolWitness(), hardware });
  beforeDialling?.(rig);
  await rig.run(3 * MINUTE);
  rig.wantedW = 15_000;
  await rig.run(2 * MINUTE + 8_000);
  return rig;
}

function restrict(rig, changes) {
  const nowMs = rig.clock.nowMs();
  const restriction = {
    id: 'r',
    area: 'sim-1',
    direction: 'up',
    capW: 0,
    issuedMs: nowMs,
    fromMs: nowMs + 45_000,
    untilMs: nowMs + 4 * MINUTE,
  };
  return withLedger(rig.dir, 'dso', (dso) => submitNow(dso, systemSecrets, 'restrict', { ...restriction, ...changes }));
}

test('honest cars match their chargers, and a meter that overstates is disputed', async () => {
  const rig = await activated(cars(8, { mayPause: false }), { hardware: [{ meterGain: 1.15 }] });
  const windows = (await rig.records('deltaP')).slice(0, -1);
  expect(new Set(windows.flatMap(({ disputes }) => disputes.map(([asset]) => asset))).size).toBe(1);
  expect(windows.at(-1).witnessed).toEqual({ matched: 7, disputed: 1 });
  expect((await rig.records('handshake')).map(({ evidence }) => evidence)).toEqual(Array(8).fill('matched'));
  expect(rig.gateway.outbox.status().refused).toBe(0);
});

test('statements come over MQTT too, also late; forged and unsound ones go no further than the gateway', async () => {
  const rig = await Rig.start();
  const { name, signer, token } = await rig.enrolWitness();
  rig.startFleet(cars(1));
  await rig.run(MINUTE);
  const pseudonym = 'ab'.repeat(16);
  const sign = (body, by = signer) => signStatement(name, by, { version: 1, bsp: 'bsp1', ...body });
  const plugIn = { type: 'sessions', events: [{ kind: 'plug-in', pseudonym, atMs: START_MS }] };
  const introduction = {
    type: 'introduction',
    sessions: [{ pseudonym, chargerId: rig.sites[0].id, connectorId: 1, pluggedMs: START_MS }],
  };
  const client = await mqtt.connectAsync(rig.gateway.brokerUrl);
  for (const payload of [sign(plugIn, newSigner()), 'rubbish', sign(plugIn), sign(plugIn), sign(introduction)])
    await client.publishAsync('afrr/v1/bsp1/witness', JSON.stringify(payload), { qos: 1 });
  await client.endAsync();
  const { counts } = rig.gateway.balancer.witnesses;
  await waitUntil(() => counts.accepted + counts.refused === 5, 5_000, 'the statements');
  expect(counts).toEqual({ accepted: 3, refused: 2 });
  const body = sign({ type: 'power', windowStartMs: START_MS, power: { [pseudonym]: [5, 1, 5, 2] } });
  expect(await rig.api('/api/witness', { method: 'POST', token, body })).toMatchObject({
    status: 400,
    body: { error: expect.stringMatching(/rise in time/) },
  });
  await rig.run(MINUTE);
  expect(await rig.records('handshake')).toMatchObject([{ evidence: 'matched', alias: pseudonym }]);
  expect(rig.gateway.outbox.status().refused).toBe(0);
});

test.each(['frozen', 'forecast'])(
  'the gateway moves the activation out of a restricted area and bids less, under a %s baseline',
  async (baseline) => {
    const rig = await activated([...cars(10, { energyWh: 30_000 }), ...cars(14)], {
      rulebook: { ...RULEBOOKS.lab, baseline },
    });
    const lastBidW = async () =>
      (await rig.api('/api/bids')).body.bids.findLast(({ direction }) => direction === 'up').sizeW;
    const inArea = async () =>
      Promise.all(rig.sites.slice(0, 10).map(async ({ id }) => (await rig.connector(id)).session));
    expect((await inArea()).some(({ status }) => status === 1)).toBe(true);
    const beforeW = await lastBidW();
    await restrict(rig);
    await rig.run(2 * MINUTE);
    expect((await inArea()).filter(({ status, reason }) => status !== 4 || reason !== 'restricted')).toEqual([]);
    expect(await lastBidW()).toBeLessThan(0.75 * beforeW);
    await rig.run(4 * MINUTE);
    expect(await lastBidW()).toBeGreaterThan(0.85 * beforeW);
    // Chargers differ by up to 9 s in their reaction and by 5 s in when they report. The hand-over before the
    // restriction may leave the band for that long, which is three samples.
    const [{ fromMs }] = await rig.records('restriction');
    const outside = (await rig.records('poolDeltaP'))
      .flatMap(({ samples }) => samples)
      .filter(({ state }) => state !== 'in');
    expect(outside.filter(({ tMs }) => tMs >= fromMs)).toEqual([]);
    expect(outside.length).toBeLessThanOrEqual(3);
    expect(await rig.records('unavailable')).toContainEqual(
      expect.objectContaining({ restriction: 'r', assets: expect.objectContaining({ length: 10 }) }),
    );
  },
);

test('the others make up for what a restricted area drifts, since the contract will not count it', async () => {
  const rig = await activated([visit({ plugInMs: START_MS + 6 * MINUTE }), ...cars(23)]);
  rig.wantedW = -15_000;
  await restrict(rig, { direction: 'down', untilMs: START_MS + 20 * MINUTE });
  await rig.run(4 * MINUTE);
  const last = (await rig.records('poolDeltaP')).at(-1).samples.at(-1);
  expect(last.excessW).toBeGreaterThan(3_000);
  expect(last.state).toBe('in');
});

test("a driver's statement adds up to the ledger, and users' text stays text", async () => {
  const rig = await activated(
    cars(6, { leavesMs: START_MS + 6.5 * MINUTE, statedDepartureMs: START_MS + 600 * MINUTE }),
    {
      gateway: {
        billing: { energyCentsPerMWh: 30_000, feeCentsPerHour: 60, reward: { type: 'fixed', centsPerIsp: 3 } },
      },
      beforeDialling: ({ dir, sites }) =>
        withRegistry(dir, (registry) => {
          for (const site of sites) {
            registry.change(site.id, { driver: HOSTILE });
            site.driverToken = registry.issueDriverToken(site.id, systemSecrets);
          }
        }),
    },
  );
  await restrict(rig, { area: 'elsewhere', reason: HOSTILE });
  await rig.run(3 * MINUTE);
  const [out, where] = [tempDir(), ['--dir', rig.dir, '--zone', 'UTC']];
  await afrr('statements', '2026-01', '--out', out, ...where);
  const [file, ...others] = readdirSync(out);
  const rows = parse(readFileSync(join(out, file)), { bom: true, columns: true });
  const sum = async (kind, field) => (await rig.records(kind)).reduce((cents, record) => cents + record[field], 0);
  const rewardCents = -(await sum('reward', 'operatorCents'));
  expect([others.length, rows.length, rows[0].driver]).toEqual([0, 7, `'${HOSTILE}`]);
  expect(rewardCents).toBeGreaterThan(0);
  expect(Number(rows[6].to_pay_eur)).toBe(-((await sum('bill', 'driverCents')) + rewardCents) / 100);
  expect(Math.abs(rows[0].energy_eur - 0.3 * rows[0].energy_kwh)).toBeLessThan(0.006);

  const cells = parse((await afrr('audit', 'records', '--format', 'csv', ...where)).stdout).flat();
  expect(cells.some((cell) => cell.includes(HOSTILE))).toBe(true);
  expect(cells.filter((cell) => /^[=+\-@]/.test(cell))).toEqual([]);
  await afrr('audit', 'report', '2026-01-15', '--out', join(out, 'day.html'), ...where);
  const page = readFileSync(join(out, 'day.html'), 'utf8');
  expect([page.includes('&lt;script&gt;'), page.includes('<script'), page.includes('class="band"')]).toEqual([
    true,
    false,
    true,
  ]);

  const json = async (...args) => (await afrr('audit', ...args, '--json', ...where)).json();
  const [trail, activation, explanation, found] = await Promise.all([
    json('session', rows[0].pseudonym),
    json('activation', '2026-01-15 18:04'),
    json('explain', '2026-01-15 18:04'),
    json('records', '--isp', '2026-01-15 18:04', '--party', 'tso', '--kind', 'bid', '--evidence', 'matched'),
  ]);
  expect(trail.driverCents).toBe(-Math.round(100 * rows[0].to_pay_eur));
  expect(activation.firstSampleMs).toBeLessThan(START_MS + 4 * MINUTE);
  expect(activation.records.map(({ kind }) => kind)).toEqual(
    expect.arrayContaining(['bid', 'setpoint', 'settlement', 'reward']),
  );
  expect(explanation.samples).toHaveLength(15);
  expect(found.records.map(({ kind, atMs }) => [kind, atMs])).toEqual(Array(2).fill(['bid', START_MS + 4 * MINUTE]));
});

test('the DSO restricts, lists and lifts from the command line', async () => {
  const dir = tempDir();
  await afrr('init', '--dir', dir);
  const dso = (...args) => afrr('dso', ...args, '--dir', dir, '--json');
  const { id } = (await dso('restrict', 'north', '--minutes', '30', '--cap-kw', '2.5')).json();
  expect((await dso('list')).json().restrictions).toMatchObject([{ id, capW: 2_500, state: 'to come' }]);
  expect(await dso('restrict', 'north', '--from', '2020-01-01 10:00', '--minutes', '5')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/backdated/),
  });
  expect((await dso('restrict', 'north', '--zone', 'Europe/Amsterdam', '--until', '2099-10-25 02:30')).stderr).toMatch(
    /repeated/,
  );
  await dso('lift', id);
  expect((await dso('list')).json().restrictions).toEqual([]);
});

test("only the TSO's key opens a sealed bid, and only unchanged", () => {
  const key = newSealKey(systemSecrets);
  const offer = {
    direction: 'down',
    sizeW: 1e10,
    rateBpPerMin: 1e6,
    priceCentsPerMWh: -1e8,
    termsSalt: 'a'.repeat(64),
    priceSalt: 'b'.repeat(64),
  };
  const sealed = sealOffer(offer, publicSealKey(key), systemSecrets);
  expect(unsealOffer(sealed, key)).toEqual(offer);
  expect(sealOffer({ ...offer, sizeW: 1 }, publicSealKey(key), systemSecrets)).toHaveLength(sealed.length);
  expect(unsealOffer(sealed, newSealKey(systemSecrets))).toBeNull();
  expect(unsealOffer(sealed.slice(0, 99) + (sealed[99] === 'A' ? 'B' : 'A') + sealed.slice(100), key)).toBeNull();
});
