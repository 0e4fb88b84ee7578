import { InputError } from '../runtime/errors.js';
import type { Dataset, FileKind, ReadOptions } from './dataset.js';
import { loadTable } from './file/load-table.js';
import { COLUMN_CHOICES, HOME } from './homes/home-fields.js';
import { checkOptions } from './options.js';
import { CAPACITY_PRICES, type CapacityPriceRow } from './readers/capacity-prices.js';
import { CHARGERS, type ChargerRow } from './readers/chargers.js';
import { ENERGY_PRICES, type EnergyPriceRow } from './readers/energy-prices.js';
import { HOMES, type HomeRow } from './readers/homes.js';
import { LOAD, type LoadRow } from './readers/load.js';
import { PRICES, type PriceRow } from './readers/prices.js';
import type { Reader } from './readers/reader.js';
import { SESSIONS, type SessionRow } from './readers/sessions.js';
import { SIGNAL, type SignalRow } from './readers/signal.js';
import { STATEMENT, type StatementRow } from './readers/statement.js';
import { USER_POWER, type UserPowerRow } from './readers/user-power.js';
import { Cells } from './table/cells.js';
import { SkipLog } from './table/skip-log.js';
import { OpenQuestion } from './table/table.js';

export { type CapacityPriceOf, capacityPriceOf } from './capacity/block-price.js';
export type { Dataset, FileKind, FileOptions, ReadOptions, SkippedRow } from './dataset.js';
export type {
  CapacityPriceRow,
  ChargerRow,
  EnergyPriceRow,
  HomeRow,
  LoadRow,
  PriceRow,
  SessionRow,
  SignalRow,
  StatementRow,
  UserPowerRow,
};

/** Only homes and load share field names, so one set of options can serve all the files of a command. */
const FIELDS = [SIGNAL, PRICES, SESSIONS, USER_POWER, CHARGERS, LOAD, ENERGY_PRICES, CAPACITY_PRICES, STATEMENT]
  .flatMap(({ layout: { fields, long } }) => [...fields, ...(long ? [long.key, long.value] : [])])
  .concat(HOME, COLUMN_CHOICES);

/** A national aFRR series, sorted by time. */
export function readSignal(path: string, options: ReadOptions = {}): Promise<Dataset<SignalRow>> {
  return read('signal', SIGNAL, path, options);
}

/** The upward and downward price of each ISP, sorted by time. */
export function readPrices(path: string, options: ReadOptions = {}): Promise<Dataset<PriceRow>> {
  return read('prices', PRICES, path, options);
}

/** Charging sessions, sorted by plug-in. */
export function readSessions(path: string, options: ReadOptions = {}): Promise<Dataset<SessionRow>> {
  return read('sessions', SESSIONS, path, options);
}

/** Each user's charging power and battery size, in the order of the file. */
export function readUserPower(path: string, options: ReadOptions = {}): Promise<Dataset<UserPowerRow>> {
  return read('user-power', USER_POWER, path, options);
}

/** Chargers to register, in the order of the file. */
export function readChargers(path: string, options: ReadOptions = {}): Promise<Dataset<ChargerRow>> {
  return read('chargers', CHARGERS, path, options);
}

/** Household consumption and solar power, sorted by time. */
export function readLoad(path: string, options: ReadOptions = {}): Promise<Dataset<LoadRow>> {
  return read('load', LOAD, path, options);
}

/** Each home's consumption and solar power, sorted by time, with the homes in the order of the file. */
export function readHomes(path: string, options: ReadOptions = {}): Promise<Dataset<HomeRow>> {
  return read('homes', HOMES, path, options);
}

/** The price of energy, such as the day-ahead one, sorted by time. */
export function readEnergyPrices(path: string, options: ReadOptions = {}): Promise<Dataset<EnergyPriceRow>> {
  return read('energy-prices', ENERGY_PRICES, path, options);
}

/** What a TSO pays for standing ready, sorted by time. */
export function readCapacityPrices(path: string, options: ReadOptions = {}): Promise<Dataset<CapacityPriceRow>> {
  return read('capacity-prices', CAPACITY_PRICES, path, options);
}

/** What a TSO says that it settled, sorted by time. */
export function readStatement(path: string, options: ReadOptions = {}): Promise<Dataset<StatementRow>> {
  return read('statement', STATEMENT, path, options);
}

async function read<Row>(
  kind: FileKind,
  reader: Reader<Row>,
  path: string,
  options: ReadOptions,
): Promise<Dataset<Row>> {
  const settings = checkOptions(kind, options, FIELDS);
  const skips = new SkipLog();
  const table = await loadTable(path, reader.layout, settings, skips, reader.buildTable);
  const cells = new Cells(table, reader.layout, settings, skips);
  const rows = rowsOrQuestions(reader, cells);
  const [firstSkipped] = skips.listed;
  if (rows.length > 0) return { rows, skippedCount: skips.count, skipped: skips.listed, notes: cells.notes };
  if (firstSkipped === undefined) throw new InputError(`${path}: there are no rows below the header`);
  throw new InputError(`${path}: no row can be used; line ${firstSkipped.line}: ${firstSkipped.reason}`);
}

/** Asks all that is open at once, so that one more run is enough. */
function rowsOrQuestions<Row>(reader: Reader<Row>, cells: Cells): Row[] {
  const { path, questions } = cells.table;
  try {
    if (questions.length === 0) return reader.toRows(cells);
  } catch (error) {
    if (!(error instanceof OpenQuestion)) throw error;
    questions.push(error);
  }
  const lines = [...questions, ...cells.survey()]
    .filter(({ topic }, index, all) => all.findIndex((other) => other.topic === topic) === index)
    .map(({ line, message }) => `line ${line}: ${message}`);
  throw new InputError(
    lines.length === 1
      ? `${path}, ${lines[0]}`
      : [`${path} leaves ${lines.length} things open:`, ...lines].join('\n  - '),
  );
}
