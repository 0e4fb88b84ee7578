import { InputError } from '../runtime/errors.js';
import type { Dataset, ReadOptions } from './dataset.js';
import { loadTable } from './file/load-table.js';
import { checkOptions } from './options.js';
import { CHARGERS, type ChargerRow } from './readers/chargers.js';
import { ENERGY_PRICES, type EnergyPriceRow } from './readers/energy-prices.js';
import { LOAD, type LoadRow } from './readers/load.js';
import { PRICES, type PriceRow } from './readers/prices.js';
import type { Reader } from './readers/reader.js';
import { SESSIONS, type SessionRow } from './readers/sessions.js';
import { SIGNAL, type SignalRow } from './readers/signal.js';
import { USER_POWER, type UserPowerRow } from './readers/user-power.js';
import { Cells } from './table/cells.js';
import { SkipLog } from './table/skip-log.js';

export type { Dataset, ReadOptions, SkippedRow } from './dataset.js';
export type { ChargerRow, EnergyPriceRow, LoadRow, PriceRow, SessionRow, SignalRow, UserPowerRow };

/** No two readers share a field name, so one set of options can serve all the files of a command. */
const FIELDS = [SIGNAL, PRICES, SESSIONS, USER_POWER, CHARGERS, LOAD, ENERGY_PRICES].flatMap(
  (reader) => reader.layout.fields,
);

/** A national aFRR series, sorted by time. */
export function readSignal(path: string, options: ReadOptions = {}): Promise<Dataset<SignalRow>> {
  return read(SIGNAL, path, options);
}

/** The upward and downward price of each ISP, sorted by time. */
export function readPrices(path: string, options: ReadOptions = {}): Promise<Dataset<PriceRow>> {
  return read(PRICES, path, options);
}

/** Charging sessions, sorted by plug-in. */
export function readSessions(path: string, options: ReadOptions = {}): Promise<Dataset<SessionRow>> {
  return read(SESSIONS, path, options);
}

/** Each user's charging power and battery size, in the order of the file. */
export function readUserPower(path: string, options: ReadOptions = {}): Promise<Dataset<UserPowerRow>> {
  return read(USER_POWER, path, options);
}

/** Chargers to register, in the order of the file. */
export function readChargers(path: string, options: ReadOptions = {}): Promise<Dataset<ChargerRow>> {
  return read(CHARGERS, path, options);
}

/** Household consumption and solar power, sorted by time. */
export function readLoad(path: string, options: ReadOptions = {}): Promise<Dataset<LoadRow>> {
  return read(LOAD, path, options);
}

/** The price of energy, such as the day-ahead one, sorted by time. */
export function readEnergyPrices(path: string, options: ReadOptions = {}): Promise<Dataset<EnergyPriceRow>> {
  return read(ENERGY_PRICES, path, options);
}

async function read<Row>(reader: Reader<Row>, path: string, options: ReadOptions): Promise<Dataset<Row>> {
  const settings = checkOptions(options, FIELDS);
  const skips = new SkipLog();
  const table = await loadTable(path, reader.layout, settings, skips);
  const cells = new Cells(table, settings, skips);
  const rows = reader.toRows(cells);
  const [firstSkipped] = skips.listed;
  if (rows.length > 0) return { rows, skippedCount: skips.count, skipped: skips.listed, notes: cells.notes };
  if (firstSkipped === undefined) throw new InputError(`${path}: there are no rows below the header`);
  throw new InputError(`${path}: no row can be used; line ${firstSkipped.line}: ${firstSkipped.reason}`);
}
