import { HOUR_MS } from '../../chaincode/rules/units.js';
import type { Dataset, FileKind, ReadOptions } from './dataset.js';
import {
  readCapacityPrices,
  readChargers,
  readEnergyPrices,
  readHomes,
  readLoad,
  readPrices,
  readSessions,
  readSignal,
  readStatement,
  readUserPower,
  type SessionRow,
} from './index.js';
import { groupedBy } from './values/grouped.js';
import { stepsOf } from './values/steps.js';

/** What is needed to judge whether a file was read as it was meant. */
export interface Summary extends Omit<Dataset<unknown>, 'rows'> {
  readonly rows: number;
  /** Only for a file of homes. */
  readonly homes?: number;
  /** Of the first and the last row; null for a file without times. */
  readonly firstMs: number | null;
  readonly lastMs: number | null;
  /** The most usual step of a series, and how often the next row comes later than that. */
  readonly stepMs: number | null;
  readonly gaps: number;
  /** Over all rows, in the units that the names carry. */
  readonly sums: Record<string, number>;
  /** For each power of a series: its sum, with every row held for the usual step. */
  readonly energiesWh: Record<string, number>;
  /** Of the figures that any row has. */
  readonly ranges: Record<string, { count: number; least: number; most: number }>;
}

type FigureOf<Row> = { [Name in keyof Row]-?: Row[Name] extends number | null ? Name : never }[keyof Row] & string;

function summariser<Row>(
  read: (path: string, options: ReadOptions) => Promise<Dataset<Row>>,
  time: FigureOf<Row> | null,
  figures: readonly FigureOf<Row>[],
  homeOf?: (row: Row) => string,
): (path: string, options: ReadOptions) => Promise<Summary> {
  return async (path, options) => {
    const { rows, ...rest } = await read(path, options);
    const valuesOf = (name: FigureOf<Row>): number[] =>
      rows.map((row): unknown => row[name]).filter((value) => typeof value === 'number');
    const [sums, ranges]: [Summary['sums'], Summary['ranges']] = [{}, {}];
    for (const name of figures) {
      const values = valuesOf(name);
      sums[name] = values.reduce((sum, value) => sum + value, 0);
      if (values.length > 0)
        ranges[name] = {
          count: values.length,
          least: values.reduce((a, b) => Math.min(a, b)),
          most: values.reduce((a, b) => Math.max(a, b)),
        };
    }
    const timesMs = time ? valuesOf(time) : [];
    const span = { firstMs: timesMs[0] ?? null, lastMs: timesMs.at(-1) ?? null };
    const homes = homeOf && groupedBy(rows.keys(), (index) => homeOf(rows[index] as Row));
    const series = homes ? [...homes.values()].map((own) => own.map((index) => timesMs[index] ?? 0)) : [timesMs];
    const { stepMs, gaps } = stepsOf(time === 'plugInMs' ? [] : series);
    const powers = stepMs === null ? [] : figures.filter((name) => name.endsWith('W'));
    const energiesWh = Object.fromEntries(
      powers.map((name) => [name, Math.round(((sums[name] ?? 0) * (stepMs ?? 0)) / HOUR_MS)]),
    );
    return {
      rows: rows.length,
      ...(homes && { homes: homes.size }),
      ...span,
      stepMs,
      gaps,
      sums,
      energiesWh,
      ranges,
      ...rest,
    };
  };
}

async function readStays(path: string, options: ReadOptions): Promise<Dataset<SessionRow & { stayMs: number }>> {
  const { rows, ...rest } = await readSessions(path, options);
  return { ...rest, rows: rows.map((row) => ({ ...row, stayMs: row.plugOutMs - row.plugInMs })) };
}

const SUMMARISERS: Record<FileKind, (path: string, options: ReadOptions) => Promise<Summary>> = {
  signal: summariser(readSignal, 'tMs', ['powerW']),
  prices: summariser(readPrices, 'startMs', ['upCentsPerMWh', 'downCentsPerMWh']),
  'energy-prices': summariser(readEnergyPrices, 'tMs', ['centsPerMWh']),
  'capacity-prices': summariser(readCapacityPrices, 'tMs', ['upCentsPerMWh', 'downCentsPerMWh']),
  sessions: summariser(readStays, 'plugInMs', ['energyWh', 'stayMs']),
  load: summariser(readLoad, 'tMs', ['consumptionW', 'solarW']),
  homes: summariser(readHomes, 'tMs', ['consumptionW', 'solarW'], ({ home }) => home),
  'user-power': summariser(readUserPower, null, ['powerW', 'batteryWh']),
  chargers: summariser(readChargers, null, ['energyWh']),
  statement: summariser(readStatement, 'tMs', ['upWh', 'downWh', 'amountCents']),
};

export function summaryOf(kind: FileKind, path: string, options: ReadOptions = {}): Promise<Summary> {
  return SUMMARISERS[kind](path, options);
}
