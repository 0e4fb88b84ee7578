import { dateAndTime, euros, grouped, kilowatts } from '../../../report/format.js';
import type { BacktestFigures } from '../result.js';
import type { CapacityFigures } from './capacity.js';
import type { Money } from './money.js';
import type { NoBids } from './no-bids.js';

/** A row whose text is null in every run is left out. */
type Row = readonly [label: string, text: (figures: BacktestFigures) => string | null];

const MONEY: readonly (readonly [label: string, part: keyof Money])[] = [
  ['  settlement with the TSO', 'amountCents'],
  ['  fee for capacity', 'capacityCents'],
  ["  drivers' part of that fee", 'capacityRewardCents'],
  ['  energy avoided or bought', 'energyCents'],
  ['  losses', 'lossCents'],
  ["  drivers' rewards", 'rewardCents'],
  ['  wear of batteries', 'wearCents'],
];

const moneyRows = (moneyIn: (figures: BacktestFigures) => Money): Row[] =>
  MONEY.map(([label, part]) => [
    label,
    (figures) => (part.startsWith('capacity') && !figures.capacity ? null : euros(moneyIn(figures)[part])),
  ]);

const capacityRow = (label: string, text: (capacity: CapacityFigures) => string): Row => [
  label,
  ({ capacity }) => capacity && text(capacity),
];

const percent = (part: number, whole: number): string => `${grouped(whole > 0 ? (100 * part) / whole : 0, 1)} %`;

export const missedEnergy = ({ missedWh }: BacktestFigures): string => `${grouped(missedWh / 1_000, 1)} kWh`;

export const missedShare = ({ missedWh, neededWh }: BacktestFigures): string => percent(missedWh, neededWh);

export const sessionsMissing = ({ sessionsMissing: missing, departed }: BacktestFigures): string =>
  `${grouped(missing, 0)} of ${grouped(departed, 0)} (${percent(missing, departed)})`;

const ROWS: readonly Row[] = [
  ['Drivers', ({ drivers }) => drivers],
  ['Plan', ({ plan }) => plan],
  ['Baseline', ({ baseline }) => baseline],
  ['Cars that may discharge', ({ v2gPct }) => `${v2gPct} %`],
  ['Net, against charging at once', ({ netCents }) => euros(netCents)],
  ...moneyRows((figures) => figures),
  ['Net for a charger and a year', ({ perChargerYear }) => euros(perChargerYear.netCents)],
  ...moneyRows(({ perChargerYear }) => perChargerYear),
  ['Energy that drivers missed', (figures) => `${missedEnergy(figures)} (${missedShare(figures)})`],
  ['  sessions that missed any', sessionsMissing],
  ['  by early leavers', ({ earlyShortfallWh }) => `${grouped(earlyShortfallWh / 1_000, 1)} kWh`],
  ['Early leavers', ({ earlyLeavers }) => grouped(earlyLeavers, 0)],
  ['Drivers short of their promise', ({ driversShort, sessions }) => `${driversShort} of ${grouped(sessions, 0)}`],
  ['Bids up / down, MWh', ({ bidUpMWh, bidDownMWh }) => `${grouped(bidUpMWh, 2)} / ${grouped(bidDownMWh, 2)}`],
  ['  of that up, for discharge', ({ bidDischargeMWh }) => grouped(bidDischargeMWh, 2)],
  ['Largest bid', ({ largestBidW }) => kilowatts(largestBidW)],
  capacityRow('Blocks of capacity offered / awarded', (one) => `${one.blocksOffered} / ${one.blocksAwarded}`),
  capacityRow('  fewest awarded on a day', ({ leastBlocksADay }) => String(leastBlocksADay)),
  capacityRow('  size times length, MWh', ({ awardedMWh }) => grouped(awardedMWh, 2)),
  capacityRow('  ISPs covered by energy bids', (one) => `${one.coveredIsps} of ${one.awardedIsps}`),
  capacityRow('  fee cut or forfeited', (one) => euros(one.shortfallCents + one.forfeitedCents)),
  ['Requested, MWh', ({ requestedMWh }) => grouped(requestedMWh, 2)],
  ['  paid', ({ paidMWh, requestedMWh }) => `${grouped(paidMWh, 2)} (${percent(paidMWh, requestedMWh)})`],
  [
    '  penalised',
    ({ penalisedMWh, requestedMWh }) => `${grouped(penalisedMWh, 2)} (${percent(penalisedMWh, requestedMWh)})`,
  ],
  ['Samples in band', ({ inBandPct }) => (inBandPct === null ? 'none' : `${grouped(inBandPct, 2)} %`)],
  ['ISPs passed / failed', ({ ispsPassed, ispsFailed }) => `${ispsPassed} / ${ispsFailed}`],
  ['ISPs without a price', ({ ispsUnsettled }) => String(ispsUnsettled)],
  ['Discharged', ({ dischargedWh }) => `${grouped(dischargedWh / 1_000, 1)} kWh`],
  ['  cars taken below their lowest charge', ({ carsBelowLowest }) => grouped(carsBelowLowest, 0)],
  ['Lost by slow charging and discharging', ({ slowLossWh }) => `${grouped(slowLossWh / 1_000, 1)} kWh`],
  ['Peak draw', ({ peakDrawW }) => kilowatts(peakDrawW)],
  ['Peak with households', ({ areaPeakW }) => kilowatts(areaPeakW)],
  ['  usual step in a quarter of an hour', ({ areaStepW }) => kilowatts(areaStepW)],
  [
    '  usual distance from the forecast',
    ({ forecastErrorW }) => (forecastErrorW === null ? 'no forecast' : kilowatts(forecastErrorW)),
  ],
  ['Commands', ({ commands }) => grouped(commands, 0)],
  ['  with equal sharing', ({ yardstickCommands }) => grouped(yardstickCommands, 0)],
];

/** A row for each figure, a column for each run. */
export function figureRows(runs: readonly BacktestFigures[]): string[][] {
  return ROWS.filter(([, text]) => runs.some((run) => text(run) !== null)).map(([label, text]) => [
    label,
    ...runs.map((run) => text(run) ?? ''),
  ]);
}

const count = (amount: number, noun: string): string =>
  `${grouped(amount, Number.isInteger(amount) || amount >= 100 ? 0 : 1)} ${noun}${amount === 1 ? '' : 's'}`;

export function scaleSentence({ sessionsPerDay, chargers, fleet, copies, drivers, cars }: BacktestFigures): string {
  const made =
    fleet === 'replayed'
      ? `on ${count(chargers, 'charger')}, each with the weeks of one user or charger`
      : `each drawn by its time of day, on at least ${count(chargers, 'charger')}`;
  const repeated =
    copies >= 1.5 ? ` Each ${fleet === 'replayed' ? 'week' : 'session'} is used ${grouped(copies, 0)} times.` : '';
  return `${count(sessionsPerDay, 'session')} a day, ${made}; ${drivers} drivers and ${cars} cars.${repeated}`;
}

export function cautionSentence({ days }: BacktestFigures): string {
  const span = days < 1 ? count(24 * days, 'hour') : count(days, 'day');
  return `The year is ${span} repeated. Prices and activations differ widely between days, so even its sign may be wrong.`;
}

export function noBidsSentences({ why, roomW, direction, atMs, minBidW, enough }: NoBids, zone: string): string[] {
  const fleet = enough
    ? `A fleet of this kind ${enough.wasTried ? 'did bid with' : 'should bid from about'} ${count(enough.sessionsPerDay, 'session')} a day, on ${count(enough.chargers, 'charger')}: try --sessions-per-day ${enough.sessionsPerDay}.`
    : 'A larger fleet of this kind does not seem to help.';
  const room =
    roomW > 0
      ? `The most room was ${kilowatts(roomW)} ${direction}ward, at ${dateAndTime(atMs, zone)}.`
      : 'There was no room.';
  return [`Nothing was bid. The least bid is ${kilowatts(minBidW)}. ${room}`, why, fleet];
}

/** What discharging adds to the run without it, and what it costs. */
export function dischargeSentence(able: BacktestFigures, without: BacktestFigures): string {
  const more = (part: keyof Money): number => able[part] - without[part];
  return (
    `With ${able.v2gPct} % of the cars able to discharge, upward bids go from ${grouped(without.bidUpMWh, 2)} to ${grouped(able.bidUpMWh, 2)} MWh, and ${grouped(able.dischargedWh / 1_000, 1)} kWh are discharged. ` +
    `The settlement changes by ${euros(more('amountCents'))}, energy and losses by ${euros(more('energyCents') + more('lossCents'))}, and wear and rewards by ${euros(more('wearCents') + more('rewardCents'))}: ${euros(more('netCents'))} in all.`
  );
}
