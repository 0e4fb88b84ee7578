import { bandChart, chart } from '../../../report/chart.js';
import { dateAndTime, euros, grouped, kilowatts } from '../../../report/format.js';
import { answer, type Html, html, page, tableOf } from '../../../report/html.js';
import { ispRows } from '../../../report/isp-rows.js';
import type { BacktestRun } from '../result.js';
import { figureRows, missedEnergy, missedShare, scaleSentence, sessionsMissing } from './text.js';

export interface ReportContext {
  readonly zone: string;
  readonly remarks: readonly string[];
  /** What the run was made from, a line each. */
  readonly sources: readonly (readonly [name: string, value: string])[];
}

/** One page with no outside parts. The first run is the one asked for; any others are set beside it. */
export function backtestReport(runs: readonly BacktestRun[], { zone, remarks, sources }: ReportContext): string {
  const [main] = runs;
  if (main === undefined) throw new Error('a report needs a run');
  const {
    fromMs,
    untilMs,
    rulebook,
    largestBidW,
    bidMWh,
    netCents,
    perChargerYear,
    driversShort,
    ispsPassed,
    ispsFailed,
  } = main.figures;
  const figures = figureRows(runs.map((run) => run.figures));
  return page(
    'aFRR backtest',
    html`<p>${dateAndTime(fromMs, zone)} to ${dateAndTime(untilMs, zone)}, under the ${rulebook} rulebook. ${scaleSentence(main.figures)}</p>
      <section class="answers">
        ${answer('What does it earn?', euros(netCents), `net, against charging at once; ${euros(perChargerYear.netCents)} for a charger and a year`)}
        ${answer('What do drivers miss?', missedEnergy(main.figures), `${missedShare(main.figures)} of their energy, in ${sessionsMissing(main.figures)} sessions, early leavers included; ${driversShort} short of their promise`)}
        ${answer('What can the fleet sell?', `up to ${kilowatts(largestBidW)}`, `${grouped(bidMWh, 1)} MWh of bids`)}
        ${answer('Does it deliver?', `${ispsPassed} of ${ispsPassed + ispsFailed}`, 'activated ISPs passed')}
      </section>
      ${remarks.map((remark) => html`<p>${remark}</p>`)}
      <h2>Figures</h2>
      ${tableOf(figures)}
      ${runs.map((run, index) => runSection(run, zone, index === 0))}
      <h2>Input</h2>
      ${tableOf([['', ''], ...sources], 2)}`,
  );
}

function runSection({ figures, trace, bids, isps }: BacktestRun, zone: string, isOpen: boolean): Html {
  const frame = { fromMs: figures.fromMs, untilMs: figures.untilMs, zone };
  const active = trace.map((row) => ({ ...row, deltaW: row.baselineW === null ? null : row.poolW - row.baselineW }));
  const ispMs = (bids[1]?.startMs ?? figures.untilMs) - figures.fromMs;
  const stepped = (valueAt: (index: number) => number): [number, number][] =>
    bids.flatMap(({ startMs }, index): [number, number][] => [
      [startMs, valueAt(index)],
      [startMs + ispMs - 1, valueAt(index)],
    ]);
  const paidCents = new Map(isps.map(({ startMs, amountCents }) => [startMs, amountCents ?? 0]));
  let totalCents = 0;
  const runningCents = bids.map(({ startMs }) => {
    totalCents += paidCents.get(startMs) ?? 0;
    return totalCents;
  });
  const failed = isps
    .filter(({ verdict }) => verdict === 'failed')
    .map(({ startMs }) => [startMs, startMs + ispMs] as const);
  const body = html`${chart({
    ...frame,
    title: 'Fleet power',
    unit: 'kW',
    lines: [
      { name: 'true draw', style: 'solid', points: trace.map(({ tMs, poolW }) => [tMs, -poolW / 1_000]) },
      {
        name: 'baseline',
        style: 'dashed',
        points: trace.map(({ tMs, baselineW, lowerW, upperW }) => [
          tMs,
          baselineW === null || (lowerW === 0 && upperW === 0) ? null : -baselineW / 1_000,
        ]),
      },
    ],
  })}
    ${bandChart({ ...frame, samples: active, failed })}
    ${chart({
      ...frame,
      title: 'Bids',
      unit: 'kW',
      lines: [
        { name: 'upward', style: 'solid', points: stepped((index) => (bids[index]?.upW ?? 0) / 1_000) },
        { name: 'downward', style: 'dashed', points: stepped((index) => -(bids[index]?.downW ?? 0) / 1_000) },
      ],
    })}
    ${chart({ ...frame, title: 'Settlement with the TSO, running total', unit: 'EUR', lines: [{ name: 'settled', style: 'solid', points: stepped((index) => (runningCents[index] ?? 0) / 100) }] })}
    <details><summary>The verdict of each activated ISP</summary>${tableOf(ispRows(isps, ({ startMs }) => dateAndTime(startMs, zone)))}</details>`;
  const title = `Plan ${figures.plan}, ${figures.baseline} baseline, ${figures.drivers} drivers${figures.v2gPct > 0 ? `, ${figures.v2gPct} % may discharge` : ''}`;
  return isOpen ? html`<h2>${title}</h2>${body}` : html`<details><summary><h2>${title}</h2></summary>${body}</details>`;
}
