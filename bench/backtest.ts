import { RULEBOOKS } from '../chaincode/rules/rulebook.js';
import { print, progressBar, table } from '../src/cli/output.js';
import { readSessions, readSignal } from '../src/datasets/index.js';
import { InputError } from '../src/runtime/errors.js';
import { backtest } from '../src/simulation/backtest/index.js';

const FLEETS = [5_000, 50_000];
const [signalPath, sessionsPath] = process.argv.slice(2);
if (!signalPath || !sessionsPath) throw new InputError('usage: npm run bench:backtest -- SIGNAL SESSIONS');

const zone = 'Europe/Amsterdam';
const input = {
  signal: (await readSignal(signalPath)).rows,
  sessions: (await readSessions(sessionsPath)).rows,
  area: { limitW: null, forecastW: null, households: 1, zone },
  rulebook: RULEBOOKS.pilot,
  plan: 'flexible',
  drivers: 'standing',
  cars: 'measured',
  meritOffsetW: 0,
  meterIntervalS: 15,
  seed: 1,
  zone,
} as const;

const rows = [['sessions a day', 'seconds', 'ratio', 'bids, MWh', 'in band, %']];
let firstS: number | undefined;
for (const sessionsPerDay of FLEETS) {
  const startedMs = performance.now();
  const { figures } = await backtest({ ...input, sessionsPerDay }, progressBar(`${sessionsPerDay} sessions a day`));
  const tookS = (performance.now() - startedMs) / 1_000;
  firstS ??= tookS;
  rows.push(
    [sessionsPerDay, tookS.toFixed(1), (tookS / firstS).toFixed(1), figures.bidMWh, figures.inBandPct].map(String),
  );
}
print(table(rows));
