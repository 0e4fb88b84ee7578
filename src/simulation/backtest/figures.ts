import { euros, grouped, kilowatts } from '../../report/format.js';
import type { BacktestFigures } from './result.js';

const ROWS: readonly (readonly [label: string, text: (figures: BacktestFigures) => string])[] = [
  ['Plan', ({ plan }) => plan],
  ['Baseline', ({ baseline }) => baseline],
  ['Bids up / down, MWh', ({ bidUpMWh, bidDownMWh }) => `${grouped(bidUpMWh, 2)} / ${grouped(bidDownMWh, 2)}`],
  ['Largest bid', ({ largestBidW }) => kilowatts(largestBidW)],
  ['Requested, MWh', ({ requestedMWh }) => grouped(requestedMWh, 2)],
  ['Samples in band', ({ inBandPct }) => (inBandPct === null ? 'none' : `${grouped(inBandPct, 2)} %`)],
  ['ISPs passed / failed', ({ ispsPassed, ispsFailed }) => `${ispsPassed} / ${ispsFailed}`],
  ['Paid to the BSP', ({ amountCents }) => euros(amountCents)],
  ['ISPs without a price', ({ ispsUnsettled }) => String(ispsUnsettled)],
  ['Drivers short', ({ driversShort, sessions }) => `${driversShort} of ${grouped(sessions, 0)}`],
  ['Early leavers', ({ earlyLeavers }) => String(earlyLeavers)],
  [
    '… who missed energy',
    ({ earlyLeaversShort, earlyShortfallWh }) => `${earlyLeaversShort} (${grouped(earlyShortfallWh / 1_000, 1)} kWh)`,
  ],
  ['Peak draw', ({ peakDrawW }) => kilowatts(peakDrawW)],
  ['Commands', ({ commands }) => grouped(commands, 0)],
  ['… with equal sharing', ({ yardstickCommands }) => grouped(yardstickCommands, 0)],
];

/** A row for each figure, a column for each run. */
export function figureRows(runs: readonly BacktestFigures[]): string[][] {
  return ROWS.map(([label, text]) => [label, ...runs.map(text)]);
}
