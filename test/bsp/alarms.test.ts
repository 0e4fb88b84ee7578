import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { AlarmLog } from '../../src/bsp/alarms/alarm-log.js';
import { collapseOfBids, ispCauses } from '../../src/bsp/alarms/outcomes.js';
import { openGatewayStore } from '../../src/bsp/storage/store.js';
import { activated, alarmIds, failIsps } from '../helpers/activated.js';
import { quiet } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

async function receiver() {
  const hook = { status: 200, heard: [] };
  const server = createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()));
    if (hook.status === 200)
      hook.heard.push({ ...body, path: request.url, authorization: request.headers.authorization });
    response.writeHead(hook.status).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(hook, { url: `http://me:p%40ss@127.0.0.1:${server.address().port}/secret-path` });
}

const runUntil = (rig, check) =>
  vi.waitFor(
    async () => {
      await rig.run(10_000);
      await check();
    },
    { timeout: 30_000 },
  );

test('a failed ISP is told by webhook, is in the metrics, and stands over a restart until it is acknowledged', async () => {
  const hook = await receiver();
  const rig = await activated([], { gateway: { alarms: { webhookUrl: hook.url } } });
  expect([await alarmIds(rig), hook.heard]).toEqual([[], []]);
  await failIsps(rig);
  const failed = (await rig.records('verification'))
    .filter(({ verdict }) => verdict === 'failed')
    .map(({ atMs }) => atMs);
  expect(failed.length).toBeGreaterThan(0);
  const ofIsps = (alarms) => alarms.filter(({ id }) => id === 'isp-failed');
  await runUntil(rig, () =>
    expect(ofIsps(hook.heard.map(({ alarm }) => alarm)).map(({ ispStartMs }) => ispStartMs)).toEqual(failed),
  );
  expect(hook.heard.find(({ alarm }) => alarm.id === 'isp-failed')).toMatchObject({
    event: 'raised',
    text: expect.stringMatching(/^bsp1, critical: The ISP of 2026-01-15 19:0\d CET failed, with \d+ of 15 samples/),
    path: '/secret-path',
    authorization: `Basic ${btoa('me:p@ss')}`,
  });
  const metrics = await (
    await fetch(`${rig.gateway.httpUrl}/metrics`, { headers: { authorization: `Bearer ${rig.monitorToken}` } })
  ).text();
  const paidCents = (await rig.records('settlement')).reduce((sum, { amountCents }) => sum + amountCents, 0);
  expect(metrics).toContain(`afrr_day_isps{outcome="failed"} ${failed.length}\n`);
  expect(metrics).toContain(`afrr_day_euros{state="paid"} ${paidCents / 100}\n`);

  await rig.stopGateway();
  await rig.startGateway();
  await rig.run(2 * MINUTE);
  const standing = ofIsps((await afrr('alarms', '--dir', rig.dir, '--json')).json().alarms);
  expect(standing.map(({ ispStartMs }) => ispStartMs)).toEqual(failed);
  const [, time] = /afrr audit explain (\S+)"/.exec(standing[0].todo);
  expect((await afrr('audit', 'explain', time, '--dir', rig.dir)).stdout).toMatch(/failed/);
  expect(await afrr('alarms', '--acknowledge', '999', '--dir', rig.dir)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/no alarm 999/),
  });
  await afrr('alarms', '--dir', rig.dir, '--acknowledge', ...standing.map(({ number }) => `${number}`));
  await rig.run(2 * MINUTE);
  expect(await alarmIds(rig)).not.toContain('isp-failed');
  expect((await afrr('alarms', '--history', '--dir', rig.dir)).stdout).toMatch(
    /critical, raised .*, over .*, acknowledged .*\n.*failed/,
  );
  expect(hook.heard.filter(({ alarm }) => alarm.id === 'isp-failed')).toHaveLength(failed.length);
});

test('what a webhook did not take is sent again, in order, and its failure is an alarm without its address', async () => {
  const hook = await receiver();
  hook.status = 500;
  const rig = await Rig.start({ gateway: { alarms: { webhookUrl: hook.url } } });
  await runUntil(rig, async () => expect(await alarmIds(rig)).toEqual(['tso', 'webhook']));
  expect(JSON.stringify((await rig.api('/api/alarms')).body)).not.toContain('secret-path');
  expect((await rig.api('/healthz')).status).toBe(200);
  await rig.startTso();
  await rig.run(2 * MINUTE);
  hook.status = 200;
  await runUntil(rig, () =>
    expect(hook.heard.map(({ event, alarm }) => `${alarm.id} ${event}`)).toEqual([
      'tso raised',
      'tso cleared',
      'webhook raised',
      'webhook cleared',
    ]),
  );
});

test('chargers that turn unfit together raise an alarm, and so do the bids that go with them', async () => {
  const rig = await Rig.start();
  await rig.startTso();
  rig.startFleet(Array.from({ length: 6 }, () => visit()));
  await rig.run(7 * MINUTE);
  expect(await alarmIds(rig)).toEqual([]);
  const { pool } = rig.gateway.balancer.deps;
  for (const { id } of rig.sites.slice(1)) pool.charger(id).record.limitsExpire = false;
  pool.changeStandards({});
  await rig.run(10 * MINUTE);
  expect(await alarmIds(rig)).toEqual(['unfit', 'bids-collapsed']);
});

test('bids have collapsed below a quarter of the usual, and until they are back at half', () => {
  const rulebook = { ...RULEBOOKS.pilot, gateClosureMs: 0 };
  const found = (...sizesKW) => {
    const calendar = { rulebookAt: () => rulebook, nowMs: (sizesKW.length - 1) * rulebook.ispMs, zone: 'UTC' };
    return collapseOfBids((startMs) => 1_000 * sizesKW[startMs / rulebook.ispMs], 0, calendar)[0]?.what;
  };
  expect(found(700, 700, 700, 700, 80, 80, 80, 80, 80)).toBe(
    'Bids have fallen from 700 kW to 80.0 kW since the ISP of 1970-01-01 01:00 UTC.',
  );
  expect(found(700, 700, 700, 700, 80, 350)).toBeUndefined();
  expect(found(700, 600, 500, 400, 300, 220, 160, 120)).toBeUndefined();
  expect(found(0, 0, 0, 0, 700, 0)).toBeUndefined();
});

test('an ISP is an alarm once it is disputed, has failed for good, or is overdue', () => {
  const isp = { startMs: 0, verdict: 'passed', final: true, evidence: 'matched', isResolved: false, heldCents: 0 };
  const idsAt = (minutes, isps, unfinished = []) =>
    ispCauses(
      { isps: isps.map((changes) => ({ ...isp, ...changes })), unfinished },
      { rulebookAt: () => RULEBOOKS.pilot, nowMs: minutes * MINUTE, zone: 'UTC' },
    ).map(({ id }) => id);
  const [awaitsWitnesses, running] = [{ verdict: 'failed', final: false }, [{ startMs: 0, soFar: null }]];
  expect(idsAt(20, [{}, awaitsWitnesses, { evidence: 'disputed', isResolved: true }], running)).toEqual([]);
  expect(idsAt(26, [awaitsWitnesses, { evidence: 'disputed' }], running)).toEqual([
    'isp-failed',
    'isp-disputed',
    'isp-unfinished',
  ]);
});

test('a condition that flickers is one alarm, an old outcome stands, and the history is bounded', () => {
  const database = openGatewayStore(':memory:', 'create');
  const log = new AlarmLog(database, quiet, false);
  const band = { id: 'band', severity: 'critical', what: '', todo: '' };
  for (let step = 0; step < 20; step++) log.update('now', step % 2 ? [] : [band], step * 10_000);
  expect([log.history().length, log.standing()]).toEqual([1, []]);
  log.update('now', [], HOUR);
  log.update('now', [band], HOUR);
  log.acknowledge(new Set([2]), 'night shift', HOUR);
  log.update('isps', [{ ...band, ispStartMs: 0 }], HOUR);
  log.update('isps', [], 30 * HOUR, 6 * HOUR);
  expect(log.standing()).toMatchObject([{ number: 2, acknowledgedBy: 'night shift' }, { number: 3 }]);
  log.update(
    'isps',
    Array.from({ length: 2_500 }, (_, i) => ({ ...band, ispStartMs: START_MS + i })),
    START_MS,
  );
  expect(new AlarmLog(database, quiet, false).history()).toHaveLength(2_000);
});

test('an acknowledged alarm for one stranded car does not hide the next car', () => {
  const log = new AlarmLog(openGatewayStore(':memory:', 'create'), quiet, true);
  const standingAt = (minutes, ...chargerIds) => {
    log.update(
      'now',
      [{ id: 'stranded', severity: 'critical', what: chargerIds.join(), todo: '', chargerIds }],
      minutes * MINUTE,
    );
    return log.standing().map(({ number, what, acknowledgedBy }) => [number, what, acknowledgedBy]);
  };
  standingAt(0, 'A');
  log.nextUntold().told();
  log.acknowledge(new Set([1]), 'me', 0);
  expect(standingAt(1, 'A', 'B')).toEqual([[1, 'A,B', 'me']]);
  expect(standingAt(5, 'A', 'B')).toEqual([[2, 'A,B', null]]);
  expect(standingAt(20, 'B')).toEqual([[2, 'B', null]]);
  expect(log.nextUntold()).toMatchObject({ event: 'raised', alarm: { number: 2 } });
});
