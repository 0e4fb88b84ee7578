import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { patternOf } from '../../src/prequalify/terms.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { tempDir } from '../helpers/basics.js';
import { afrr, startAfrr } from '../helpers/cli.js';
import { MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

const SHORT = { sizeKw: 15, deliveries: 1, changeS: 40, steadyS: 60, restS: 20, tolerancePct: 10 };
const flagsOf = (terms) =>
  Object.entries(terms).flatMap(([name, value]) => [`--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`, `${value}`]);

function outputs() {
  const [report, csv] = ['report.html', 'samples.csv'].map((name) => join(tempDir(), name));
  const rows = () =>
    readFileSync(csv, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(','));
  return { flags: ['--report', report, '--csv', csv], report: () => readFileSync(report, 'utf8'), rows };
}

/** Six cars of 11 kW on real sockets, each of which has been seen to follow a limit. */
async function pool(visits = Array.from({ length: 6 }, () => visit())) {
  const rig = await Rig.start();
  rig.startFleet(visits);
  await rig.run(2 * MINUTE);
  return Object.assign(rig, {
    rehearse: (terms, more) =>
      rig.api('/api/rehearsal', { method: 'POST', body: { pattern: patternOf(terms), ...more } }),
    rehearsal: async () => (await rig.api('/api/rehearsal')).body.rehearsal,
    drawW: () => -rig.gateway.balancer.lastMeasurement.poolW,
  });
}

const LONG = { ...SHORT, sizeKw: 12, steadyS: 3_000 };

test('in virtual time a large enough fleet passes, by its meters and by its true power', async () => {
  const [path, out] = [join(tempDir(), 'pattern.json'), outputs()];
  const steps = [0, 300, 0, -300].map((kw) => ({ kw, changeS: 60, steadyS: 120 }));
  writeFileSync(path, JSON.stringify({ name: 'Both ways', steps, tolerancePct: 1 }));
  const flags = ['--pattern', path, '--tolerance-pct', '10', '--sessions-per-day', '1000', ...out.flags];
  const { code, json } = await afrr('prequalify', ...flags, '--json');
  expect([code, json()]).toMatchObject([
    0,
    { passed: true, samples: 120, pool: { kind: 'simulated', driversShort: 0 } },
  ]);
  expect(out.report()).toContain('no real charger or car took part');
  const steady = out.rows().filter((row) => row[2] === '2' && row[9] !== 'change');
  const trueDeltaW = steady.reduce((sumW, row) => sumW + (row[10] - row[5]), 0) / steady.length;
  expect(Math.abs(trueDeltaW - 300_000)).toBeLessThan(30_000);
});

test('in virtual time a fleet that is too small fails, and no driver pays for the attempt', async () => {
  const out = outputs();
  const { code, json } = await afrr('prequalify', '--sessions-per-day', '100', ...out.flags, '--json');
  expect([code, json()]).toMatchObject([1, { verdict: 'failed', pool: { driversShort: 0 } }]);
  expect(json().steps[1]).toMatchObject({ short: 150, failed: true, reachedAfterMs: null });
  expect(out.report()).toContain('The pool had not the room');
});

test.each([
  [['--steady-s', '2', '--sessions-per-day', '1'], /step 2 is steady for less than one sample/],
  [['--dir', 'somewhere'], /add --live/],
  [['--live', '--seed', '2'], /cannot be used with/],
  [['--report', 'same', '--csv', './same'], /the same file/],
])('%s is bad usage', async (flags, cause) => {
  const { code, stderr } = await afrr('prequalify', ...flags);
  expect([code, stderr]).toEqual([2, expect.stringMatching(cause)]);
});

test('the live pool passes, with no bid meanwhile and no activation on the ledger, and then bids again', async () => {
  const [rig, out] = [await pool(), outputs()];
  const command = startAfrr('prequalify', '--live', '--dir', rig.dir, ...flagsOf(SHORT), ...out.flags);
  await command.waitFor(/The pattern runs from/);
  await rig.startTso();
  rig.wantedW = -5_000;
  const { run } = await rig.rehearsal();
  await rig.run(run.startMs + 100_000 - rig.clock.nowMs());
  expect(Math.abs(-run.baselineW - rig.drawW() - 15_000)).toBeLessThan(1_500);
  expect((await rig.rehearse(SHORT)).body.error).toMatch(/a rehearsal is under way/);
  await rig.run(76_000);
  for (const kind of ['bid', 'deltaP', 'settlement']) expect(await rig.records(kind), kind).toEqual([]);
  expect(rig.answers.filter(({ deltaW }) => deltaW)).toEqual([]);

  await rig.run(MINUTE);
  await command.waitFor(/Passed: 0 of 25 judged samples[\s\S]*The samples are in/);
  await waitUntil(() => command.child.exitCode !== null, 10_000, 'the command to end', 20);
  expect(command.child.exitCode).toBe(0);
  expect(out.report()).toContain('6 of the 6 cars were on simulated chargers');
  expect(await rig.records('bid')).not.toEqual([]);

  const again = await afrr('prequalify', '--follow', '--dir', rig.dir, '--no-report', '--no-csv', '--json');
  expect([again.code, again.json()]).toMatchObject([0, { samples: 25, pool: { kind: 'live' } }]);
});

test('it is refused without the room and while bids stand, and can wait for those to run out', async () => {
  const rig = await pool();
  const large = await afrr('prequalify', '--live', '--dir', rig.dir, '--no-report', '--no-csv');
  expect([large.code, large.stderr]).toEqual([
    2,
    expect.stringMatching(/has not the room: the pattern spans 1,000 kW/),
  ]);
  await rig.startTso();
  rig.wantedW = 3_000;
  await rig.run(3 * MINUTE);
  expect(await rig.rehearse(SHORT)).toMatchObject({
    status: 409,
    body: { error: expect.stringMatching(/^bids stand until/) },
  });
  expect(await rig.rehearsal()).toBeNull();

  expect((await rig.rehearse(SHORT, { afterBids: true })).body.rehearsal.state).toBe('waiting');
  await rig.run(4 * MINUTE);
  const { state, run } = await rig.rehearsal();
  const { bids } = (await rig.api('/api/bids')).body;
  expect(state).toBe('running');
  expect(run.startMs).toBeGreaterThan(MINUTE + bids.findLast(({ sizeW }) => sizeW > 0).ispStartMs);
  const { isps } = (await rig.api(`/api/isps?fromMs=${START_MS}&untilMs=${rig.clock.nowMs()}`)).body;
  expect(new Set(isps.map(({ verdict }) => verdict))).toContain('passed');
  expect(isps.filter(({ verdict }) => verdict === 'failed')).toEqual([]);
});

test.each([
  [
    'the operator aborted it',
    async (rig, command) => {
      expect(await command.stop('SIGINT')).toBe(1);
      expect((await afrr('prequalify', '--abort', '--dir', rig.dir)).stderr).toMatch(/no rehearsal is under way/);
    },
  ],
  [
    'the operator aborted it',
    async (rig) => expect((await afrr('prequalify', '--abort', '--dir', rig.dir)).code).toBe(0),
  ],
  [
    'the operator released the fleet',
    async (rig) => {
      for (const released of [true, false]) await rig.api('/api/release', { method: 'PUT', body: { released } });
    },
  ],
  [
    'the gateway was restarted',
    async (rig, command) => {
      await rig.killGateway();
      await command.waitFor(/Aborted, because the gateway stopped answering/);
      await rig.startGateway();
    },
  ],
])('the pool returns to its plan when %s (%#)', async (why, interrupt) => {
  const [rig, out] = [await pool(), outputs()];
  const beforeW = rig.drawW();
  const command = startAfrr(
    'prequalify',
    '--live',
    '--dir',
    rig.dir,
    ...flagsOf({ ...LONG, direction: 'up' }),
    ...out.flags,
  );
  await command.waitFor(/The pattern runs from/);
  await rig.run((await rig.rehearsal()).run.startMs + 80_000 - rig.clock.nowMs());
  await command.waitFor(/step 2 of 3/);
  expect(beforeW - rig.drawW()).toBeGreaterThan(6_000);

  await interrupt(rig, command);
  await rig.run(4 * MINUTE);
  expect(await rig.rehearsal()).toMatchObject({ state: 'aborted', why });
  expect(Math.abs(rig.drawW() - beforeW)).toBeLessThan(2_000);
  await command.waitFor(/The samples are in/);
  expect(out.rows().length).toBeGreaterThan(15);
});

test("a driver's promise outranks the rehearsal", async () => {
  const rig = await pool([visit(), visit()]);
  await rig.rehearse({ ...SHORT, sizeKw: 8, steadyS: 180 });
  await rig.run((await rig.rehearsal()).run.startMs + 80_000 - rig.clock.nowMs());
  expect(rig.drawW()).toBeLessThan(15_000);
  const body = { permission: true, departureMs: rig.clock.nowMs() + 60 * MINUTE, energyWh: 40_000 };
  for (const { id } of rig.sites) await rig.api(`/api/chargers/${id}/connectors/1/session`, { method: 'PUT', body });
  await rig.run(MINUTE);
  expect([(await rig.rehearsal()).state, rig.drawW() > 21_000]).toEqual(['running', true]);
  await rig.run(3 * MINUTE);
  const { code, json } = await afrr('prequalify', '--follow', '--dir', rig.dir, '--no-report', '--no-csv', '--json');
  expect([code, json().verdict, json().steps[1].short > 30]).toEqual([1, 'failed', true]);
});

test('capacity that is sold refuses a rehearsal, and ends one that would hold up its bids', async () => {
  const rig = await pool();
  const block = { startMs: START_MS + 20 * MINUTE, endMs: START_MS + 60 * MINUTE };
  const { deps } = rig.gateway.balancer.rehearsals;
  const soldUntilMs = (fromMs, untilMs) => (block.startMs < untilMs && block.endMs > fromMs ? block.endMs : null);
  deps.soldUntilMs = soldUntilMs;
  expect((await rig.rehearse(LONG, { afterBids: true })).body.error).toMatch(/^capacity that obliges bids/);
  expect((await rig.rehearse(SHORT)).status).toBe(201);
  block.startMs = rig.clock.nowMs() + 2 * MINUTE;
  await rig.run(10_000);
  expect(await rig.rehearsal()).toMatchObject({ state: 'aborted', why: expect.stringMatching(/^capacity/) });
});
