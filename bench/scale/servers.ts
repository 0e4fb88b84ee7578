import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { DAY_MS, MAX_RATE_BP_PER_MIN } from '../../chaincode/rules/units.js';
import { collect } from '../../src/audit/search.js';
import { blankRecord } from '../../src/bsp/pool/track-record.js';
import { systemHost } from '../../src/cli/serve.js';
import { paths } from '../../src/deployment/config.js';
import { initialise } from '../../src/deployment/init.js';
import { withLedger } from '../../src/deployment/party.js';
import { withGatewayStore, withRegistry } from '../../src/deployment/registry.js';
import { runTsoSimulator } from '../../src/deployment/services.js';
import { LedgerFile } from '../../src/ledger/embedded/ledger-file.js';
import { recordsOf } from '../../src/ledger/ledger.js';
import { Documents } from '../../src/runtime/documents.js';
import { packagePath } from '../../src/runtime/package.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { Teardown } from '../../src/runtime/service.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { seededPrices } from '../../src/tso-sim/prices.js';
import type { Signal } from '../../src/tso-sim/signals.js';
import { Load, median, PASSWORD, type ServerFigures, startServer } from './measure.js';

const BURSTS = 3;
/** A vehicle takes no new limit for 8 s. */
const REST_MS = 10_000;
const WARM_UP_TIMEOUT_MS = 300_000;
/** What the setpoint asks of each vehicle, up and down in turn, so that each step moves most of them. */
const STEP_W = 2_000;

/** A server that only acknowledges, and sends `commands` profiles when told. */
export function measureBare(command: string[], chargers: number, commands: number): Promise<ServerFigures> {
  return Teardown.around(async (teardown) => {
    const { child, line } = await startServer(teardown, command, /^\d+$/);
    const load = new Load(teardown);
    await load.dial({ url: `ws://127.0.0.1:${line}/ocpp`, chargers, password: PASSWORD });
    const timesMs: number[] = [];
    for (let i = 0; i < BURSTS; i++) {
      await setTimeout(2_000);
      const send = async (): Promise<number> => {
        child.stdin?.write(`${commands}\n`);
        return Date.now();
      };
      timesMs.push((await load.burst(send)).dispatchMs);
    }
    return {
      ...(await load.steady(child)),
      commands,
      dispatchMs: median(timesMs),
      redialMs: await load.dial('redial'),
    };
  });
}

export interface GatewayFigures extends ServerFigures {
  readonly ledgerBytesPerVehicleDay: number;
  /** Of the samples that the contract judged while the CPU was measured. */
  readonly inBandPct: number;
}

/** `afrr bsp` as it is, with the embedded ledger and broker, and the TSO simulator in this process. */
export function measureGateway(chargers: number): Promise<GatewayFigures> {
  return Teardown.around(async (teardown) => {
    const dir = mkdtempSync(join(tmpdir(), 'afrr-bench-'));
    teardown.add(() => rmSync(dir, { recursive: true }));
    const gateway = {
      ocpp: { port: 0, meterIntervalS: 4 },
      http: { port: 0 },
      bidding: { rateBpPerMin: MAX_RATE_BP_PER_MIN },
    };
    const { config } = await initialise({
      dir,
      rulebook: RULEBOOKS.lab,
      secrets: systemSecrets,
      settings: { mqtt: { port: 0 }, gateway },
    });
    const standingWish = {
      departure: new Date(Date.now() + DAY_MS / 2).toISOString().slice(11, 16),
      zone: 'UTC',
      energyWh: 40_000,
    };
    withRegistry(dir, (registry) => {
      for (let i = 0; i < chargers; i++) registry.add(`CP${i}`, systemSecrets, { password: PASSWORD, standingWish });
    });
    // As chargers in service: so many trials would take most of an hour.
    const tried = { ...blankRecord(), limitsExpire: true, resumesAfterPause: true };
    withGatewayStore(dir, (database) =>
      new Documents(database, 'track-records').putAll(Array.from({ length: chargers }, (_, i) => [`CP${i}`, tried])),
    );
    const profiling = process.env.AFRR_PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${process.env.AFRR_PROFILE}`] : [];
    const bsp = [process.execPath, ...profiling, packagePath('dist/src/cli/main.js'), 'bsp', '--dir', dir];
    const { child, line } = await startServer(teardown, bsp, /the gateway serves/);

    const market = { wantedW: 0, roomW: 0, sentMs: 0, sentW: 0 };
    const signal: Signal = ({ upW, downW }) => {
      if (market.wantedW !== market.sentW) market.sentMs = Date.now();
      return Object.assign(market, { roomW: Math.min(upW, downW), sentW: market.wantedW }).sentW;
    };
    await runTsoSimulator({ dir, config, host: systemHost('error'), teardown }, { signal, prices: seededPrices(1) });
    const load = new Load(teardown);
    await load.dial({ url: JSON.parse(line).ocppUrl, chargers, password: PASSWORD });
    await waitUntil(() => market.roomW >= STEP_W * chargers, WARM_UP_TIMEOUT_MS, 'a bid of the whole pool', 200);

    const step = (sign: number) => async (): Promise<number> => {
      market.wantedW = sign * STEP_W * chargers;
      await waitUntil(() => market.sentW === market.wantedW, WARM_UP_TIMEOUT_MS, 'the TSO', 5);
      return market.sentMs;
    };
    const bursts: { commands: number; dispatchMs: number }[] = [];
    for (let i = 0; i < BURSTS; i++) {
      bursts.push(await load.burst(step(i % 2 === 0 ? 1 : -1)));
      await setTimeout(REST_MS);
    }
    const fromMs = Date.now();
    const before = storedBytes(dir);
    const steady = await load.steady(child);
    const after = storedBytes(dir);
    const windows = await withLedger(dir, 'auditor', (ledger) =>
      collect(recordsOf(ledger, 'poolDeltaP', { fromMs: fromMs - RULEBOOKS.lab.windowMs })),
    );
    const samples = windows.flatMap((window) => window.samples);
    const commands = median(bursts.map((burst) => burst.commands));
    const windowsADay = DAY_MS / RULEBOOKS.lab.windowMs;
    return {
      ...steady,
      commands,
      dispatchMs: Math.round(commands * median(bursts.map((burst) => burst.dispatchMs / burst.commands))),
      redialMs: await load.dial('redial'),
      ledgerBytesPerVehicleDay: Math.round(
        ((after.bytes - before.bytes) / (after.windows - before.windows) / chargers) * windowsADay,
      ),
      inBandPct: Math.round((100 * samples.filter(({ state }) => state === 'in').length) / samples.length),
    };
  });
}

function storedBytes(dir: string): { bytes: number; windows: number } {
  const { database } = new LedgerFile(paths.ledger(dir), 'existing');
  const sql = `SELECT (SELECT page_count FROM pragma_page_count) * (SELECT page_size FROM pragma_page_size) AS bytes,
    (SELECT count(*) FROM entries WHERE name = 'logReadings') AS windows`;
  const stored = database.get<{ bytes: number; windows: number }>(sql) ?? { bytes: 0, windows: 0 };
  database.close();
  return stored;
}
