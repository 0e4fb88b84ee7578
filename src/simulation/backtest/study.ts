import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { DAY_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { PlanName } from '../../bsp/planning/plans/names.js';
import type { CarKind, DriverKind } from '../../chargepoint/choices.js';
import type {
  CapacityPriceRow,
  EnergyPriceRow,
  LoadRow,
  PriceRow,
  SessionRow,
  SignalRow,
  UserPowerRow,
} from '../../datasets/index.js';
import { wallClockIn } from '../../datasets/time-series.js';
import { lackFor } from '../../deployment/operator-data.js';
import { type AuctionTerms, auctionTermsSchema, type CapacityPricing } from '../../market/capacity-blocks.js';
import { InputError } from '../../runtime/errors.js';
import { defaultDrivers, ownSessionsPerDay } from '../fleet/index.js';
import { inventedSessions } from '../fleet/invented-sessions.js';
import type { BacktestInput } from './day.js';
import { inventedSignal } from './invented-signal.js';
import { repeated, spanOf } from './span.js';

export const MOST_SESSIONS_PER_DAY = 100_000;
export const ASSUMED_EUR_PER_MWH = 100;
const INVENTED_SESSIONS_PER_DAY = 5_000;
const INVENTED_DAY_MS = Date.UTC(2026, 0, 15);

/** Rows as the readers give them, in order of time. */
export interface StudyData {
  readonly signal?: readonly SignalRow[];
  readonly sessions?: readonly SessionRow[];
  readonly prices?: readonly PriceRow[];
  readonly userPower?: readonly UserPowerRow[];
  readonly energyPrices?: readonly EnergyPriceRow[];
  readonly load?: readonly LoadRow[];
  readonly capacityPrices?: readonly CapacityPriceRow[];
}

/** Named as the flags of `afrr backtest`. */
export interface StudySettings {
  readonly sessionsPerDay?: number;
  readonly days?: number;
  readonly repeatSignal?: boolean;
  readonly capacityBlockH?: AuctionTerms['blockH'];
  readonly capacityPricing?: CapacityPricing;
  readonly drivers?: DriverKind;
  readonly cars: CarKind;
  readonly v2gPct?: number;
  readonly callAllBids?: boolean;
  readonly plan: PlanName;
  readonly meritOffsetMw: number;
  readonly meterIntervalS: number;
  readonly riskPct?: number;
  readonly energyEurPerMwh?: number;
  readonly households: number;
  readonly areaLimitKw?: number;
  readonly exportLimitKw?: number;
  readonly forecastKw?: number;
  readonly fault?: 'ignore-activation';
  readonly seed: number;
  readonly zone: string;
}

/** Invents what is not given. `assumptions` say what that was. */
export function studyOf(
  data: StudyData,
  rulebook: Rulebook,
  settings: StudySettings,
): { input: BacktestInput; assumptions: string[] } {
  const { sessions: realSessions, prices, userPower, energyPrices, load, capacityPrices } = data;
  const { seed, zone, cars, plan, meterIntervalS, riskPct, fault, households, days } = settings;
  const watts = (kw: number | undefined): number | null => (kw === undefined ? null : Math.round(1_000 * kw));
  const flatCentsPerMWh = Math.round(100 * (settings.energyEurPerMwh ?? ASSUMED_EUR_PER_MWH));
  const limits = {
    limitW: watts(settings.areaLimitKw),
    exportLimitW: watts(settings.exportLimitKw),
    forecastW: watts(settings.forecastKw),
  };
  const area = { ...limits, households, zone, load, energyPrices, flatCentsPerMWh };
  const lack = lackFor(plan, area);
  if (lack !== null) {
    const cure = plan === 'cheapest' ? '--energy-prices' : '--forecast-kw, or --load with a forecast column';
    throw new InputError(`the plan ${plan} needs ${lack}: give ${cure}`);
  }

  if (settings.repeatSignal && !(data.signal && days))
    throw new InputError('--repeat-signal needs --signal and --days');
  const realSignal = settings.repeatSignal && data.signal ? repeated(data.signal, rulebook, days ?? 1) : data.signal;
  const firstMs = realSignal?.[0]?.tMs ?? prices?.[0]?.startMs ?? wallClockIn(zone).instantMs(INVENTED_DAY_MS);
  const signal =
    realSignal?.filter(({ tMs }) => tMs < firstMs + (days ?? Number.POSITIVE_INFINITY) * DAY_MS) ??
    inventedSignal(seed, firstMs, days ?? 1);
  const { fromMs, untilMs } = spanOf(signal, rulebook);
  const sessions = realSessions ?? inventedSessions(seed, zone);
  const sessionsPerDay =
    settings.sessionsPerDay ??
    (realSessions ? Number(ownSessionsPerDay(sessions).toPrecision(3)) : INVENTED_SESSIONS_PER_DAY);
  if (sessionsPerDay > MOST_SESSIONS_PER_DAY)
    throw new InputError(`--sessions: it has over ${MOST_SESSIONS_PER_DAY} a day; give --sessions-per-day`);

  const isPriced = prices?.some(({ startMs }) => startMs >= periodStartMs(fromMs, 15 * MINUTE_MS) && startMs < untilMs);
  const hasEnergyPrice = area.energyPrices?.some(({ tMs }) => tMs > fromMs - DAY_MS && tMs < untilMs);
  const assumptions = [
    !realSignal && 'No --signal: the activations are invented.',
    settings.repeatSignal && 'The signal is repeated, so each part of it comes at other hours than it did.',
    !realSessions && 'No --sessions: the fleet is invented.',
    !prices && 'No --prices: the earnings rest on invented ones.',
    isPriced === false && 'The prices do not cover the time of the signal, so nothing is settled.',
    !area.energyPrices &&
      `No --energy-prices: energy is taken to cost ${area.flatCentsPerMWh / 100} EUR/MWh at all times.`,
    hasEnergyPrice === false && 'The energy prices are of other days, so their mean for each time of day is used.',
    capacityPrices?.every(({ untilMs: endMs }) => endMs > fromMs) &&
      'No capacity price is from before the run, so the first offers ask the least price.',
    capacityPrices?.every((row) => row.untilMs <= fromMs || row.tMs >= untilMs) &&
      'The capacity prices are of other days, so their mean for each time of day is used.',
    realSessions &&
      settings.sessionsPerDay === undefined &&
      "The fleet has the file's own size; --sessions-per-day scales it.",
  ].filter((assumption) => typeof assumption === 'string');
  const fleet = {
    sessions,
    userPower,
    sessionsPerDay,
    drivers: settings.drivers ?? defaultDrivers(sessions),
    cars,
    v2gPct: settings.v2gPct,
  };
  const market = {
    signal,
    prices,
    rulebook,
    meritOffsetW: Math.round(1e6 * settings.meritOffsetMw),
    callsAllBids: settings.callAllBids,
    capacity: capacityPrices && {
      prices: capacityPrices,
      terms: auctionTermsSchema.parse({ blockH: settings.capacityBlockH }),
      pricing: settings.capacityPricing ?? 'as-bid',
    },
  };
  return { input: { ...fleet, ...market, area, plan, meterIntervalS, riskPct, fault, seed, zone }, assumptions };
}
