import { DAY_MS, MINUTE_MS, periodStartMs } from '../../../../chaincode/rules/units.js';
import type { PlanName } from '../../../bsp/planning/plans/names.js';
import type { CarKind, DriverKind } from '../../../chargepoint/choices.js';
import {
  readEnergyPrices,
  readLoad,
  readPrices,
  readSessions,
  readSignal,
  readUserPower,
} from '../../../datasets/index.js';
import { wallClockIn } from '../../../datasets/time-series.js';
import { type AreaData, lackFor } from '../../../deployment/surroundings.js';
import { InputError } from '../../../runtime/errors.js';
import type { BacktestInput } from '../../../simulation/backtest/day.js';
import { inventedSignal } from '../../../simulation/backtest/invented-signal.js';
import { spanOf } from '../../../simulation/backtest/span.js';
import { defaultDrivers, ownSessionsPerDay } from '../../../simulation/cast/index.js';
import { inventedSessions } from '../../../simulation/cast/invented-sessions.js';
import { type FileOptions, loadRows } from '../../data-files.js';
import { rulebookFrom } from '../../rulebook.js';

export const INPUT_FILES = ['signal', 'sessions', 'prices', 'userPower', 'energyPrices', 'load'] as const;
export const MOST_SESSIONS_PER_DAY = 100_000;
export const ASSUMED_EUR_PER_MWH = 100;
const INVENTED_SESSIONS_PER_DAY = 5_000;
const INVENTED_DAY_MS = Date.UTC(2026, 0, 15);

export interface InputFlags extends FileOptions, Partial<Record<(typeof INPUT_FILES)[number], string>> {
  readonly sessionsPerDay?: number;
  readonly days?: number;
  readonly drivers?: DriverKind;
  readonly cars: CarKind;
  readonly rulebook: string;
  readonly plan: PlanName;
  readonly meritOffsetMw: number;
  readonly meterIntervalS: number;
  readonly riskPct?: number;
  readonly energyEurPerMwh?: number;
  readonly households: number;
  readonly areaLimitKw?: number;
  readonly forecastKw?: number;
  readonly fault?: 'ignore-activation';
  readonly seed: number;
}

/** Reads the files, and invents what is not given. `assumptions` say what that was. */
export async function inputFrom(flags: InputFlags): Promise<{ input: BacktestInput; assumptions: string[] }> {
  const { seed, zone, cars, plan, meterIntervalS, riskPct, fault } = flags;
  const rulebook = rulebookFrom(flags.rulebook);
  const [realSignal, realSessions, prices, userPower] = [
    await loadRows(readSignal, flags.signal, flags),
    await loadRows(readSessions, flags.sessions, flags),
    await loadRows(readPrices, flags.prices, flags),
    await loadRows(readUserPower, flags.userPower, flags),
  ];
  const area = await areaDataOf(flags);
  const lack = lackFor(plan, area);
  if (lack !== null) {
    const cure = plan === 'cheapest' ? '--energy-prices' : '--forecast-kw, or --load with a forecast column';
    throw new InputError(`the plan ${plan} needs ${lack}: give ${cure}`);
  }

  const firstMs = realSignal?.[0]?.tMs ?? prices?.[0]?.startMs ?? wallClockIn(zone).instantMs(INVENTED_DAY_MS);
  const signal =
    realSignal?.filter(({ tMs }) => tMs < firstMs + (flags.days ?? Number.POSITIVE_INFINITY) * DAY_MS) ??
    inventedSignal(seed, firstMs, flags.days ?? 1);
  const { fromMs, untilMs } = spanOf(signal, rulebook);
  const sessions = realSessions ?? inventedSessions(seed, zone);
  const sessionsPerDay =
    flags.sessionsPerDay ??
    (realSessions ? Number(ownSessionsPerDay(sessions).toPrecision(3)) : INVENTED_SESSIONS_PER_DAY);
  if (sessionsPerDay > MOST_SESSIONS_PER_DAY)
    throw new InputError(`--sessions: it has over ${MOST_SESSIONS_PER_DAY} a day; give --sessions-per-day`);

  const isPriced = prices?.some(({ startMs }) => startMs >= periodStartMs(fromMs, 15 * MINUTE_MS) && startMs < untilMs);
  const hasEnergyPrice = area.energyPrices?.some(({ tMs }) => tMs > fromMs - DAY_MS && tMs < untilMs);
  const assumptions = [
    !realSignal && 'No --signal: the activations are invented.',
    !realSessions && 'No --sessions: the fleet is invented.',
    !prices && 'No --prices: the earnings rest on invented ones.',
    isPriced === false && 'The prices do not cover the time of the signal, so nothing is settled.',
    !area.energyPrices &&
      `No --energy-prices: energy is taken to cost ${area.flatCentsPerMWh / 100} EUR/MWh at all times.`,
    hasEnergyPrice === false && 'The energy prices are of other days, so their mean for each time of day is used.',
    realSessions &&
      flags.sessionsPerDay === undefined &&
      "The fleet has the file's own size; --sessions-per-day scales it.",
  ].filter((assumption) => typeof assumption === 'string');
  const fleet = { sessions, userPower, sessionsPerDay, drivers: flags.drivers ?? defaultDrivers(sessions), cars };
  const market = { signal, prices, rulebook, meritOffsetW: Math.round(1e6 * flags.meritOffsetMw) };
  return { input: { ...fleet, ...market, area, plan, meterIntervalS, riskPct, fault, seed, zone }, assumptions };
}

async function areaDataOf(flags: InputFlags): Promise<AreaData & { flatCentsPerMWh: number }> {
  const watts = (kw: number | undefined): number | null => (kw === undefined ? null : Math.round(1_000 * kw));
  return {
    limitW: watts(flags.areaLimitKw),
    forecastW: watts(flags.forecastKw),
    households: flags.households,
    zone: flags.zone,
    load: await loadRows(readLoad, flags.load, flags),
    energyPrices: await loadRows(readEnergyPrices, flags.energyPrices, flags),
    flatCentsPerMWh: Math.round(100 * (flags.energyEurPerMwh ?? ASSUMED_EUR_PER_MWH)),
  };
}
