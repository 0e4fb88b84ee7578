import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { DAY_MS, HOUR_MS, sumOf } from '../../../chaincode/rules/units.js';
import type { IspSummary } from '../../audit/isp-summary.js';
import type { PlanName } from '../../bsp/planning/plans/names.js';
import type { CarKind, DriverKind } from '../../chargepoint/choices.js';
import { type DriverTally, NOBODY } from '../../chargepoint/outcome.js';
import { areaFrom, lackFor } from '../../deployment/operator-data.js';
import type { FleetPlan, Period } from '../fleet/fleet-plan.js';
import type { BacktestInput } from './day.js';
import type { BidRow, DayResult, TraceRow } from './day-result.js';
import { type AreaFigures, areaFiguresOf } from './figures/area.js';
import { type CapacityFigures, capacityFiguresOf } from './figures/capacity.js';
import { type Money, moneyOf } from './figures/money.js';

const DAYS_A_YEAR = 365;

export interface BacktestFigures extends Period, DriverTally, Money, AreaFigures {
  readonly plan: PlanName;
  readonly rulebook: string;
  readonly baseline: Rulebook['baseline'];
  readonly drivers: DriverKind;
  readonly cars: CarKind;
  readonly v2gPct: number;
  readonly sessionsPerDay: number;
  readonly fleet: FleetPlan['method'];
  readonly chargers: number;
  readonly copies: number;
  readonly days: number;
  readonly bidMWh: number;
  readonly bidUpMWh: number;
  readonly bidDownMWh: number;
  /** The part of `bidUpMWh` that is in second bids. */
  readonly bidDischargeMWh: number;
  readonly dischargedWh: number;
  readonly largestBidW: number;
  readonly requestedMWh: number;
  /** The energy that the contract settled. */
  readonly paidMWh: number;
  /** Only a channel has a penalty. */
  readonly penalisedMWh: number;
  /** It is taken off `amountCents` already. */
  readonly penaltyCents: number;
  /** By the vehicles' true power; null when nothing was activated. */
  readonly inBandPct: number | null;
  readonly ispsPassed: number;
  readonly ispsFailed: number;
  readonly ispsUnsettled: number;
  /** If every day were like these. */
  readonly perChargerYear: Money;
  /** Null without prices for it. */
  readonly capacity: CapacityFigures | null;
  readonly slowLossWh: number;
  readonly peakDrawW: number;
  readonly commands: number;
  readonly yardstickCommands: number;
  /** All that were plugged in at some time. */
  readonly sessions: number;
}

export interface BacktestRun {
  readonly figures: BacktestFigures;
  readonly trace: readonly TraceRow[];
  readonly bids: readonly BidRow[];
  readonly isps: readonly IspSummary[];
}

/** `days` follow each other, and there is at least one. */
export function resultOf(input: BacktestInput, span: Period, days: readonly DayResult[]): BacktestRun {
  const { rulebook, plan, drivers, cars, sessionsPerDay } = input;
  const [first, last] = [days[0] as DayResult, days.at(-1) as DayResult];
  const [trace, bids] = [days.flatMap((day) => day.trace), days.flatMap((day) => day.bids)];
  const [isps, energy] = [days.flatMap((day) => day.isps), days.flatMap((day) => day.energy)];
  const tally = mapValues(NOBODY, (_, name) => sumOf(days, (day) => day.drivers[name]));
  const rewardCents = sumOf(days, (day) => day.rewardCents);
  const area = areaFrom(input.area);
  const capacity = days.flatMap((day) => day.capacity);
  const money = moneyOf(
    { isps, energy, capacity, rewardCents, wearCentsPerMWh: first.wearCentsPerMWh },
    area.priceCentsPerMWh,
  );
  const { method, chargers, copies } = first.scale;
  const dayCount = (span.untilMs - span.fromMs) / DAY_MS;
  const activated = sumOf(days, (day) => day.activatedSamples);
  const bidMWh = (sizeW: (bid: BidRow) => number): number => (sumOf(bids, sizeW) * rulebook.ispMs) / HOUR_MS / 1e6;
  const ispsPassed = isps.filter(({ verdict }) => verdict === 'passed').length;
  const figures: BacktestFigures = {
    plan,
    rulebook: rulebook.name,
    baseline: rulebook.baseline,
    drivers,
    cars,
    v2gPct: input.v2gPct ?? 0,
    sessionsPerDay,
    fleet: method,
    chargers,
    copies,
    ...span,
    days: dayCount,
    ...money,
    perChargerYear: mapValues(money, (cents) => 0 + Math.round((cents * DAYS_A_YEAR) / dayCount / chargers)),
    capacity: input.offers
      ? capacityFiguresOf(input.offers, capacity, { ispMs: rulebook.ispMs, zone: input.zone })
      : null,
    slowLossWh: Math.round(sumOf(energy, ({ slowLossWh }) => slowLossWh)),
    bidMWh: bidMWh(({ upW, downW }) => upW + downW),
    bidUpMWh: bidMWh(({ upW }) => upW),
    bidDownMWh: bidMWh(({ downW }) => downW),
    bidDischargeMWh: bidMWh(({ dischargeW }) => dischargeW),
    dischargedWh: Math.round(sumOf(energy, ({ dischargedWh }) => dischargedWh)),
    largestBidW: bids.reduce((mostW, { upW, downW }) => Math.max(mostW, upW, downW), 0),
    requestedMWh: sumOf(isps, (isp) => isp.requestedUpWh + isp.requestedDownWh) / 1e6,
    paidMWh: sumOf(isps, (isp) => isp.settledUpWh + isp.settledDownWh) / 1e6,
    penalisedMWh: sumOf(isps, ({ penalisedUpWh = 0, penalisedDownWh = 0 }) => penalisedUpWh + penalisedDownWh) / 1e6,
    penaltyCents: sumOf(isps, ({ penaltyCents = 0 }) => penaltyCents),
    inBandPct:
      activated === 0 ? null : Math.floor((10_000 * sumOf(days, (day) => day.samplesInBand)) / activated) / 100,
    ispsPassed,
    ispsFailed: isps.length - ispsPassed,
    ispsUnsettled: isps.filter(({ amountCents }) => amountCents === null).length,
    peakDrawW: trace.reduce((mostW, { poolW }) => Math.max(mostW, -poolW), 0),
    ...areaFiguresOf(trace, area, lackFor('follow-forecast', input.area) === null),
    ...tally,
    driversShort: tally.driversShort + last.projected.driversShort,
    carsBelowLowest: tally.carsBelowLowest + sumOf(days, ({ projected }) => projected.carsBelowLowest),
    carsOverdrawn: tally.carsOverdrawn + sumOf(days, ({ projected }) => projected.carsOverdrawn),
    commands: sumOf(days, (day) => day.commands),
    yardstickCommands: sumOf(days, (day) => day.yardstickCommands),
    sessions: first.presentAtStart + sumOf(days, (day) => day.arrivals),
  };
  return { figures, trace, bids, isps };
}

function mapValues<Name extends string>(
  record: Readonly<Record<Name, number>>,
  change: (value: number, name: Name) => number,
): Record<Name, number> {
  const names = Object.keys(record) as Name[];
  return Object.fromEntries(names.map((name) => [name, change(record[name], name)])) as Record<Name, number>;
}
