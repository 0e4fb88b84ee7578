import { spawn } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { encodeFrame } from '../../src/iec104/frame.js';
import { seededRandom } from '../../src/runtime/random.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { ROOT, tempDir } from '../helpers/basics.js';
import { afrr, startAfrr, startBsp } from '../helpers/cli.js';
import { interrogation, RawTso, setpoint } from '../helpers/iec104.js';
import { MINUTE, Rig, visit } from '../helpers/rig.js';

const PYTHON = join(ROOT, '.venv/bin/python');
const HOW = 'it needs: python3 -m venv .venv && .venv/bin/pip install -r test/python/requirements.txt';
const SAMPLE_MS = RULEBOOKS.lab.sampleMs;

/** Twelve cars, a recorder, and no TSO of ours. */
async function rigWithFleet(iec104 = {}, more = {}) {
  const rig = await Rig.start({ tsoLink: { iec104: { port: 0, ...iec104 }, recorder: {}, ...more } });
  rig.startFleet(Array.from({ length: 12 }, () => visit()));
  rig.status = async () => (await rig.api('/api/status')).body;
  rig.runWith = (tso, ms) => rig.clock.runUntil(rig.clock.nowMs() + ms, () => tso.settle());
  return rig;
}

async function expectPassed(rig, leastIsps) {
  await rig.gateway.outbox.flushed();
  await rig.gateway.tsoRecorder.outbox.flushed();
  const verdicts = (await rig.records('verification')).filter(({ final }) => final);
  expect(verdicts.length).toBeGreaterThanOrEqual(leastIsps);
  expect(verdicts.filter(({ verdict }) => verdict !== 'passed')).toEqual([]);
  expect(await rig.status()).toMatchObject({ ledger: { refused: 0 }, recorder: { refused: 0 } });
}

test("Python's c104 as the TSO drives a fleet through passed ISPs", async ({ skip }) => {
  skip(!existsSync(PYTHON) && process.env.AFRR_REQUIRE_TOOLS !== 'true', HOW);
  const rig = await rigWithFleet();
  const python = spawn(PYTHON, [join(ROOT, 'test/python/tso.py'), new URL(rig.gateway.iec104Url).port], {
    env: { ...process.env, TZ: 'UTC' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void python.kill('SIGKILL'));
  const lines = createInterface(python.stdout)[Symbol.asyncIterator]();
  const answer = async () => JSON.parse((await lines.next()).value);
  const command = (line) => python.stdin.write(`${line}\n`) && answer();
  expect(await answer()).toMatchObject({ confirmed: true, values: { 2001: 0, 2003: null } });

  const hold = async (megawatts, durationMs) => {
    let heard;
    for (let leftMs = durationMs; leftMs > 0; leftMs -= SAMPLE_MS) {
      await rig.run(SAMPLE_MS);
      heard = await command(`1001 ${megawatts}`);
      expect(heard.confirmed).toBe(true);
    }
    return heard.values;
  };
  const atRest = await hold(0, 3 * MINUTE);
  expect(atRest).toMatchObject({ 2002: 0, 3001: true });
  for (const megawatts of [0.02, -0.02]) {
    const values = await hold(megawatts, 2 * MINUTE);
    expect(values[2001]).toBeCloseTo(megawatts, 7);
    expect(Math.abs(values[2002] - megawatts)).toBeLessThan(0.001);
    expect(Math.abs(-rig.fleet.report().drawW / 1e6 - values[2004] - megawatts)).toBeLessThan(0.001);
  }
  await hold(0, 2 * MINUTE);
  await expectPassed(rig, 4);
  expect((await rig.status()).tso.iec104).toMatchObject({ lastFault: null, clamped: null });
  expect((await command('1002 0.01')).confirmed).toBe(false);
});

test('our simulator as the controlling station selects, executes and is answered', async () => {
  const rig = await rigWithFleet({ points: { setpoint: { needsSelect: true, type: 63 } } });
  await rig.startTso();
  const { station } = rig.tso.telecontrol;
  await waitUntil(() => station.active, 20_000, 'the start');
  const run = async (durationMs) => {
    for (let leftMs = durationMs; leftMs > 0; leftMs -= 1_000) {
      await rig.run(1_000);
      const isAnswered = () => station.active.unacknowledgedMs.length === 0;
      await waitUntil(isAnswered, 20_000, 'the confirmations');
    }
  };
  await run(3 * MINUTE);
  rig.wantedW = 20_000;
  await run(3 * MINUTE);
  expect(rig.answers.at(-1).measurement.poolW).toBe(rig.gateway.balancer.lastMeasurement.poolW);
  expect(Math.abs(rig.answers.at(-1).measurement.deltaW - 20_000)).toBeLessThan(1_000);
  await expectPassed(rig, 2);
  expect(rig.tso.outbox.status()).toMatchObject({ pending: 0, refused: 0 });
});

test('one setpoint beyond the bids is held and clamped, with an alarm, and a lost link ramps it to zero', async () => {
  const rig = await rigWithFleet();
  const { follower, bids } = rig.gateway.balancer;
  const tso = await RawTso.dial(rig.gateway.iec104Url);
  await rig.runWith(tso, 3 * MINUTE);
  await tso.ask(setpoint(5));
  await rig.runWith(tso, 90_000);
  const bidW = bids.boundW(rig.clock.nowMs() - 30_000, 'up');
  expect([follower.setpointW, tso.value(2001)]).toEqual([bidW, 5]);
  expect(1e6 * tso.value(2002)).toBeGreaterThan(20_000);
  expect((await rig.status()).alarms.map(({ id }) => id)).toContain('clamped');

  tso.socket.destroy();
  await vi.waitFor(async () => expect((await rig.status()).tso.iec104.connections).toBe(0));
  const setpointsW = [];
  for (let i = 0; i < 30; i++) setpointsW.push(await rig.run(SAMPLE_MS).then(() => follower.setpointW));
  expect(setpointsW).toEqual(setpointsW.toSorted((a, b) => b - a));
  expect([setpointsW[0], setpointsW.at(-1)]).toEqual([bidW, 0]);
  expect(new Set(setpointsW).size).toBeGreaterThan(10);
  expect(Math.abs(rig.gateway.balancer.lastMeasurement.deltaW)).toBeLessThan(1_000);
  expect((await rig.status()).alarms).toContainEqual(expect.objectContaining({ id: 'iec104', severity: 'critical' }));

  const again = await RawTso.dial(rig.gateway.iec104Url);
  await again.ask(interrogation());
  await rig.runWith(again, 12_000);
  expect([again.value(2001), follower.setpointW, follower.isTsoSilent(rig.clock.nowMs())]).toEqual([0, 0, false]);
});

test('seeded broken, cut and out-of-order frames and a mute peer do not move a pool that has bids', async () => {
  const rig = await rigWithFleet();
  const { follower, bids } = rig.gateway.balancer;
  const dial = () => RawTso.dial(rig.gateway.iec104Url);
  const random = seededRandom(104, 'frames');
  const below = (limit) => Math.floor(random() * limit);
  const frame = (ns = 0, nr = 0) => encodeFrame({ format: 'I', ns, nr, asdu: setpoint(0.02) });
  const withByte = (at, byte) => Buffer.from(frame().map((own, i) => (i === at ? byte : own)));
  const faults = [
    () => frame(1 + below(32_767)),
    () => frame(0, 100 + below(32_000)),
    () => Buffer.concat([frame(1), frame(0)]),
    () => withByte(0, below(0x68)),
    () => withByte(1, below(18)),
    () => withByte(7, 2 + below(120)),
    () => Buffer.concat([frame().subarray(0, 2 + below(5)), frame()]),
    () => Buffer.from(Array.from({ length: 300 }, () => below(256))),
  ];
  let tso = await dial();
  await rig.runWith(tso, 3 * MINUTE);
  for (let i = 0; i < 120; i++) {
    tso = await dial();
    const bytes = faults[i % faults.length]();
    const cut = below(bytes.length);
    tso.socket.write(bytes.subarray(0, cut));
    await new Promise(setImmediate);
    tso.socket.end(bytes.subarray(cut));
    await waitUntil(() => tso.isClosed, 20_000, 'the connection to end');
    tso = await dial();
    await tso.ask(interrogation());
    await rig.runWith(tso, 1_000);
    expect([tso.value(2001), follower.setpointW]).toEqual([0, 0]);
    tso.socket.destroy();
  }
  expect(bids.boundW(rig.clock.nowMs(), 'up')).toBeGreaterThan(20_000);
  const mute = Object.assign(await dial(), { acknowledges: false });
  await rig.runWith(mute, 20_000);
  expect([mute.isClosed, follower.lastActivatedMs]).toEqual([true, -1]);
  expect((await rig.status()).tso.refused.protocol).toBeGreaterThan(100);

  tso = await dial();
  for (const byte of tso.bytesOf(setpoint(0.02))) await new Promise((done) => tso.socket.write(Buffer.of(byte), done));
  await rig.runWith(tso, 8_000);
  expect(follower.setpointW).toBe(20_000);
});

test('bids leave as files while setpoints come over IEC 104, and a bad file raises an alarm', async () => {
  const rig = await rigWithFleet({}, { folder: { settleS: 1 } });
  const tso = await RawTso.dial(rig.gateway.iec104Url);
  writeFileSync(join(rig.dir, 'inbox/award.xml'), '<Other/>');
  await rig.runWith(tso, 3 * MINUTE);
  await tso.ask(setpoint(0.02));
  await rig.runWith(tso, 2 * MINUTE);
  await expectPassed(rig, 1);
  expect(readdirSync(join(rig.dir, 'outbox')).filter((name) => name.endsWith('.xml')).length).toBeGreaterThan(2);
  const { tso: link, alarms } = await rig.status();
  expect(link).toMatchObject({ sent: 0, folder: { filesSetAside: 1 } });
  expect(alarms.map(({ id }) => id)).toContain('set-aside');
});

test('init and bsp alone serve a TSO under de-2021, and status and the trace say how it goes', async () => {
  const dir = tempDir();
  await afrr('init', '--dir', dir, '--rulebook', 'de-2021', '--tso-link', 'iec104');
  const bsp = await startBsp(dir, '--iec104-port', '0', '--iec104-trace');
  const status = async () => (await afrr('status', '--dir', dir)).stdout;
  expect(await status()).toMatch(/IEC 104 +listens at tcp:\/\/127.0.0.1:\d+; no connection is open/);
  const tso = await RawTso.dial(bsp.iec104Url);
  expect((await tso.ask(setpoint(1.5)))[0]).toMatchObject({ cause: 7, isNegative: false });
  await bsp.waitFor(/< \S+ I ns=0 nr=\d+ C_SE_NC_1\(50\) request\(6\) station 1: 1001 = 1.5\n.*clamped a setpoint/s);
  expect(await status()).toMatch(/data flows with .* was asked, beyond the bids.*Recorder .* 0 refused/s);

  const simulator = startAfrr('tso-sim', '--dir', dir, '--iec104-trace');
  await simulator.waitFor(/STARTDTcon.*interrogated.*setpoint +0/s);
  expect([await simulator.stop(), await bsp.stop()]).toEqual([0, 0]);
  expect((await afrr('audit', 'verify', '--dir', dir)).code).toBe(0);
});
