import { setTimeout } from 'node:timers/promises';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { DAY_MS } from '../../chaincode/rules/units.js';
import { paths } from '../../src/deployment/config.js';
import { LedgerFile } from '../../src/ledger/embedded/ledger-file.js';
import { Teardown } from '../../src/runtime/service.js';
import { Load, median, PASSWORD, type ServerFigures, startServer } from './measure.js';
import { afrrCommand, inBandPctSince, preparePool, startTso } from './pool.js';

const BURSTS = 3;
/** A vehicle takes no new limit for 8 s. */
const REST_MS = 10_000;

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
    const pool = await preparePool(teardown, chargers);
    const { child, line } = await startServer(teardown, afrrCommand(pool.dir, 'bsp'), /the gateway serves/);
    const tso = await startTso(teardown, pool);
    const load = new Load(teardown);
    await load.dial({ url: JSON.parse(line).ocppUrl, chargers, password: PASSWORD });
    await tso.biddenFor();

    const { dir } = pool;
    const bursts: { commands: number; dispatchMs: number }[] = [];
    for (let i = 0; i < BURSTS; i++) {
      bursts.push(await load.burst(() => tso.step(i % 2 === 0 ? 1 : -1)));
      await setTimeout(REST_MS);
    }
    const fromMs = Date.now();
    const before = storedBytes(dir);
    const steady = await load.steady(child);
    const after = storedBytes(dir);
    const inBandPct = await inBandPctSince(dir, fromMs);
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
      inBandPct,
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
