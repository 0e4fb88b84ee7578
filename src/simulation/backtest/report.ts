import { bandChart, chart } from '../../report/chart.js';
import { dateAndTime, euros, grouped, kilowatts } from '../../report/format.js';
import { type Html, html, page, tableOf } from '../../report/html.js';
import { ispRows } from '../../report/isp-rows.js';
import { figureRows } from './figures.js';
import type { BacktestRun } from './result.js';

export interface ReportContext {
  readonly zone: string;
  /** What the run was made from, a line each. */
  readonly sources: readonly (readonly [name: string, value: string])[];
}

/** One page with no outside parts. The first run is the one asked for; any others are set beside it. */
export function backtestReport(runs: readonly BacktestRun[], { zone, sources }: ReportContext): string {
  const [main] = runs;
  if (main === undefined) throw new Error('a report needs a run');
  const { fromMs, untilMs, rulebook, largestBidW, bidMWh, amountCents, driversShort, ispsPassed, ispsFailed } =
    main.figures;
  const [planRow = [], ...figures] = figureRows(runs.map((run) => run.figures));
  const answer = (question: string, figure: string, remark: string): Html =>
    html`<div><span>${question}</span><b>${figure}</b><span>${remark}</span></div>`;
  return page(
    'aFRR backtest',
    html`<p>${dateAndTime(fromMs, zone)} to ${dateAndTime(untilMs, zone)}, under the ${rulebook} rulebook.</p>
      <section class="answers">
        ${answer('What can the fleet sell?', `up to ${kilowatts(largestBidW)}`, `${grouped(bidMWh, 1)} MWh of bids`)}
        ${answer('What is it paid?', euros(amountCents), 'Downward energy is bought from the TSO; the charging that it replaces is not counted')}
        ${answer('Does it deliver?', `${ispsPassed} of ${ispsPassed + ispsFailed}`, 'activated ISPs passed')}
        ${answer('Do drivers notice?', `${driversShort} short`, 'of those who stayed until the time they gave')}
      </section>
      <h2>Figures</h2>
      ${tableOf([planRow, ...figures])}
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
  const runningCents = bids.reduce<number[]>(
    (sums, { startMs }) => sums.concat((sums.at(-1) ?? 0) + (paidCents.get(startMs) ?? 0)),
    [],
  );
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
    ${chart({ ...frame, title: 'Paid to the BSP, running total', unit: 'EUR', lines: [{ name: 'settled', style: 'solid', points: stepped((index) => (runningCents[index] ?? 0) / 100) }] })}
    <details><summary>The verdict of each activated ISP</summary>${tableOf(ispRows(isps, ({ startMs }) => dateAndTime(startMs, zone)))}</details>`;
  const title = `Plan ${figures.plan}, ${figures.baseline} baseline`;
  return isOpen ? html`<h2>${title}</h2>${body}` : html`<details><summary><h2>${title}</h2></summary>${body}</details>`;
}
