import { resolve } from 'node:path';
import { NO_PRICES } from '../../chaincode/rules/money.js';
import type { OperatorData } from '../bsp/operator-data.js';
import type { PlanName } from '../bsp/planning/plans/names.js';
import type { Area } from '../bsp/pool/planner.js';
import type { GatewaySettings } from '../bsp/settings.js';
import {
  type Dataset,
  type EnergyPriceRow,
  type FileOptions,
  type LoadRow,
  type ReadOptions,
  readCapacityPrices,
  readEnergyPrices,
  readLoad,
  readPrices,
} from '../datasets/index.js';
import { seriesOf } from '../datasets/time-series.js';
import { InputError } from '../runtime/errors.js';
import type { Logger } from '../runtime/logger.js';
import { tablePrices } from '../tso-sim/prices.js';

const OPTIONS_EXAMPLE = '{ "columns": { "FIELD": "HEADER" }, "units": { "FIELD": "UNIT" }, "dateOrder": "dmy" }';

export interface AreaData {
  readonly limitW: number | null;
  readonly exportLimitW?: number | null;
  readonly load?: readonly LoadRow[];
  /** How many times the load file counts. */
  readonly households: number;
  /** For where the load file has no forecast. */
  readonly forecastW: number | null;
  readonly energyPrices?: readonly EnergyPriceRow[];
  /** The price of energy without those; 0 by default. */
  readonly flatCentsPerMWh?: number;
  readonly zone: string;
}

/** What the plan lacks in this area, or null. */
export function lackFor(plan: PlanName, { energyPrices, load, forecastW }: AreaData): string | null {
  if (plan === 'cheapest' && !energyPrices) return 'energy prices';
  return plan === 'follow-forecast' && forecastW === null && (load?.[0]?.forecastW ?? null) === null
    ? 'a forecast'
    : null;
}

export function areaFrom(data: AreaData): Area {
  const { limitW, load = [], households, forecastW, energyPrices, flatCentsPerMWh = 0, zone } = data;
  return {
    limitW: limitW ?? Number.POSITIVE_INFINITY,
    exportLimitW: data.exportLimitW ?? undefined,
    isPriced: (energyPrices ?? data.flatCentsPerMWh) !== undefined,
    loadW: seriesOf(load, (row) => households * (row.consumptionW - row.solarW), zone),
    forecastW: forecastW === null ? seriesOf(load, (row) => households * (row.forecastW ?? 0), zone) : () => forecastW,
    priceCentsPerMWh: energyPrices ? seriesOf(energyPrices, (row) => row.centsPerMWh, zone) : () => flatCentsPerMWh,
  };
}

/** Reads the files that the settings name. Their paths are relative to the data folder. */
export async function loadOperatorData(
  dir: string,
  { planning, bidding, capacity }: GatewaySettings,
  logger: Logger,
): Promise<OperatorData> {
  const { plan, zone } = planning;
  const rowsOf = async <Row>(
    read: (path: string, options: ReadOptions) => Promise<Dataset<Row>>,
    file: string | null,
    [setting, options]: [string, FileOptions | undefined],
  ): Promise<Row[] | undefined> => {
    if (file === null) return undefined;
    const { rows, skippedCount, skipped } = await read(resolve(dir, file), { ...options, defaultZone: zone }).catch(
      (error) => {
        if (!(error instanceof InputError && error.message.includes(' --'))) throw error;
        throw new InputError(
          `${error.message}\nIn config.json such flags go under "${setting}", beside the file, as in ${OPTIONS_EXAMPLE}`,
        );
      },
    );
    if (skippedCount > 0) logger.warn({ file, skippedCount, skipped }, 'skipped impossible rows');
    return rows;
  };
  const energyPrices = await rowsOf(readEnergyPrices, planning.energyPricesFile, [
    'energyPricesOptions',
    planning.energyPricesOptions,
  ]);
  const readArea = async (
    name: string,
    { loadFile, loadOptions, ...area }: typeof planning.elsewhere,
  ): Promise<Area> => {
    const data = { ...area, load: await rowsOf(readLoad, loadFile, ['loadOptions', loadOptions]), energyPrices, zone };
    const lack = lackFor(plan, data);
    if (lack !== null) throw new InputError(`gateway.planning: the plan ${plan} needs ${lack} for ${name}`);
    return areaFrom(data);
  };
  const elsewhere = await readArea('"elsewhere"', planning.elsewhere);
  const areas = new Map<string | null, Area>();
  for (const [id, area] of Object.entries(planning.areas)) areas.set(id, await readArea(`area ${id}`, area));
  const bidPrices = await rowsOf(readPrices, bidding.pricesFile, ['pricesOptions', bidding.pricesOptions]);
  return {
    // Naming a charger's area, say for the DSO, must not take it from under the limit that it had.
    areaOf: (id) => areas.get(id) ?? elsewhere,
    bidPricesAt: bidPrices ? tablePrices(bidPrices) : () => NO_PRICES,
    capacityPrices: await rowsOf(readCapacityPrices, capacity?.pricesFile ?? null, [
      'pricesOptions',
      capacity?.pricesOptions,
    ]),
  };
}
