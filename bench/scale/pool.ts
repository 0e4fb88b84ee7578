import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { DAY_MS, MAX_RATE_BP_PER_MIN } from '../../chaincode/rules/units.js';
import { collect } from '../../src/audit/search.js';
import { ChargerRegistry } from '../../src/bsp/access/charger-registry.js';
import { blankRecord } from '../../src/bsp/pool/trials/track-record.js';
import { systemHost } from '../../src/cli/serve.js';
import type { Config } from '../../src/deployment/config.js';
import { initialise } from '../../src/deployment/init.js';
import { withLedger } from '../../src/deployment/party.js';
import { withGatewayStore } from '../../src/deployment/registry.js';
import { runTsoSimulator } from '../../src/deployment/services.js';
import { recordsOf } from '../../src/ledger/ledger.js';
import { Documents } from '../../src/runtime/documents.js';
import { packagePath } from '../../src/runtime/package.js';
import { systemSecrets } from '../../src/runtime/random.js';
import type { Teardown } from '../../src/runtime/service.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { seededPrices } from '../../src/tso-sim/prices.js';
import type { Signal } from '../../src/tso-sim/signals.js';
import { PASSWORD } from './measure.js';

const WARM_UP_TIMEOUT_MS = 300_000;
/** What the setpoint asks of each vehicle, up and down in turn, so that each step moves most of them. */
const STEP_W = 2_000;

export interface BenchPool {
  readonly dir: string;
  readonly config: Config;
  readonly chargers: number;
}

interface PoolOptions {
  readonly meterIntervalS?: number;
  /** Each charger's id is added to it. */
  readonly backOfficeUrl?: string | undefined;
}

/** A data folder whose chargers are on file as in service: so many trials would take most of an hour. */
export async function preparePool(
  teardown: Teardown,
  chargers: number,
  { meterIntervalS = 4, backOfficeUrl }: PoolOptions = {},
): Promise<BenchPool> {
  const dir = mkdtempSync(join(tmpdir(), 'afrr-bench-'));
  teardown.add(() => rmSync(dir, { recursive: true }));
  const gateway = {
    ocpp: { port: 0, meterIntervalS },
    http: { port: 0 },
    bidding: { rateBpPerMin: MAX_RATE_BP_PER_MIN },
  };
  const settings = { mqtt: { port: 0 }, gateway };
  const { config } = await initialise({ dir, rulebook: RULEBOOKS.lab, secrets: systemSecrets, settings });
  const departure = new Date(Date.now() + DAY_MS / 2).toISOString().slice(11, 16);
  const details = { password: PASSWORD, standingWish: { departure, zone: 'UTC', energyWh: 40_000 } };
  const tried = { ...blankRecord(), limitsExpire: true, resumesAfterPause: true };
  const ids = Array.from({ length: chargers }, (_, i) => `CP${i}`);
  withGatewayStore(dir, (database) => {
    const registry = new ChargerRegistry(database);
    database.transaction(() => {
      for (const id of ids)
        registry.add(id, systemSecrets, { ...details, upstream: backOfficeUrl ? `${backOfficeUrl}/${id}` : null });
    });
    new Documents(database, 'track-records').putAll(ids.map((id) => [id, tried]));
  });
  return { dir, config, chargers };
}

export function afrrCommand(dir: string, ...args: string[]): string[] {
  const profiling = process.env.AFRR_PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${process.env.AFRR_PROFILE}`] : [];
  return [process.execPath, ...profiling, packagePath('dist/src/cli/main.js'), ...args, '--dir', dir];
}

export interface BenchTso {
  /** Resolves when the whole pool is bid in both directions. */
  biddenFor(): Promise<void>;
  /** Resolves with the moment at which the setpoint went out. */
  step(sign: 1 | -1): Promise<number>;
}

/** The TSO simulator, in this process. */
export async function startTso(teardown: Teardown, { dir, config, chargers }: BenchPool): Promise<BenchTso> {
  const market = { wantedW: 0, roomW: 0, sentMs: 0, sentW: 0 };
  const signal: Signal = ({ upW, downW }) => {
    if (market.wantedW !== market.sentW) market.sentMs = Date.now();
    return Object.assign(market, { roomW: Math.min(upW, downW), sentW: market.wantedW }).sentW;
  };
  await runTsoSimulator({ dir, config, host: systemHost('error'), teardown }, { signal, prices: seededPrices(1) });
  return {
    biddenFor: () =>
      waitUntil(() => market.roomW >= STEP_W * chargers, WARM_UP_TIMEOUT_MS, 'a bid of the whole pool', 200),
    async step(sign): Promise<number> {
      market.wantedW = sign * STEP_W * chargers;
      await waitUntil(() => market.sentW === market.wantedW, WARM_UP_TIMEOUT_MS, 'the TSO', 5);
      return market.sentMs;
    },
  };
}

/** Of the samples that the contract has judged. */
export async function inBandPctSince(dir: string, sinceMs: number): Promise<number> {
  const fromMs = sinceMs - RULEBOOKS.lab.windowMs;
  const windows = await withLedger(dir, 'auditor', (ledger) => collect(recordsOf(ledger, 'poolDeltaP', { fromMs })));
  const samples = windows.flatMap((window) => window.samples);
  return Math.round((100 * samples.filter(({ state }) => state === 'in').length) / samples.length);
}
