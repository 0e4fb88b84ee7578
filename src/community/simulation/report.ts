import { sumOf } from '../../../chaincode/rules/units.js';
import { chart } from '../../report/chart.js';
import { dateAndTime, euros, grouped, kilowattHours, kilowatts } from '../../report/format.js';
import { answer, type Html, html, page, tableOf } from '../../report/html.js';
import type { Study } from './run.js';
import type { Outcome, RoundOutcome } from './tally.js';

export interface ReportContext {
  readonly study: Study;
  /** With no market. */
  readonly alone: Outcome;
  readonly zone: string;
  readonly remarks: readonly string[];
  readonly sources: readonly (readonly [name: string, value: string])[];
}

const savingsCents = (outcome: Outcome, alone: Outcome): number[] =>
  outcome.members.map(({ costCents }, i) => (alone.members[i]?.costCents ?? 0) - costCents);

/** A column for each outcome. */
export function figureRows(
  outcomes: readonly Outcome[],
  { study, alone }: Pick<ReportContext, 'study' | 'alone'>,
): string[][] {
  const row = (label: string, cell: (outcome: Outcome) => string | number): string[] => [
    label,
    ...outcomes.map((outcome) => String(cell(outcome))),
  ];
  const hasLimit = study.terms.importLimitW !== null || study.terms.exportLimitW !== null;
  return [
    row('', ({ mechanism }) => mechanism),
    row('Bought from the supplier', ({ importWh }) => kilowattHours(importWh)),
    row('Sold to the supplier', ({ exportWh }) => kilowattHours(exportWh)),
    row('Traded among neighbours', ({ tradedWh }) => kilowattHours(tradedWh)),
    row('All bills together', ({ costCents }) => euros(costCents)),
    row('Saved', ({ costCents }) => euros(alone.costCents - costCents)),
    row('Members who pay more', (outcome) => savingsCents(outcome, alone).filter((cents) => cents < 0).length),
    row("The transformer's highest load", ({ peakW }) => kilowatts(peakW)),
    row('Its highest feed-in', ({ peakExportW }) => kilowatts(peakExportW)),
    row("The sum of the load's steps", ({ stepsW }) => kilowatts(stepsW)),
    ...(hasLimit ? [row('Rounds over its limit', ({ roundsOverLimit }) => roundsOverLimit)] : []),
    ...(study.stays.length > 0 ? [row('Drivers short', ({ driversShort }) => driversShort)] : []),
    ...(outcomes.some(({ roundsClearedByMatch }) => roundsClearedByMatch > 0)
      ? [row('Rounds left to match', ({ roundsClearedByMatch }) => roundsClearedByMatch)]
      : []),
  ];
}

/** One page with no outside parts. `main` is the outcome asked for, and `all` are set side by side. */
export function studyReport(main: Outcome, all: readonly Outcome[], context: ReportContext): string {
  const { study, alone, zone, remarks, sources } = context;
  const { fromMs, untilMs, homes } = study.neighbourhood;
  const losers = savingsCents(main, alone).filter((cents) => cents < 0).length;
  const shareOf = (part: number, whole: number): string =>
    `${grouped(whole === 0 ? 0 : (100 * part) / Math.abs(whole), 0)} %`;
  const markets = all.filter((outcome) => outcome !== alone);
  return page(
    'What sharing would save',
    html`<p>${homes.length} homes from ${dateAndTime(fromMs, zone)} to ${dateAndTime(untilMs, zone)}, under the mechanism ${main.mechanism}.</p>
      <section class="answers">
        ${answer('What do the members save?', euros(alone.costCents - main.costCents), `together, on bills of ${euros(alone.costCents)} with no market`)}
        ${answer('What is shared?', kilowattHours(main.tradedWh), `they buy ${shareOf(alone.importWh - main.importWh, alone.importWh)} less from the supplier`)}
        ${answer('Does anyone lose?', `${losers} of ${main.members.length}`, 'members pay more than with no market')}
        ${answer('What does the transformer carry?', kilowatts(main.peakW), `at most; ${kilowatts(alone.peakW)} with no market`)}
      </section>
      ${remarks.map((remark) => html`<p>${remark}</p>`)}
      <h2>Figures</h2>
      ${tableOf(figureRows(all, context))}
      ${(markets.length > 0 ? markets : all).map((outcome) => section(outcome, context, outcome === main))}
      <h2>Input</h2>
      ${tableOf([['', ''], ...sources], 2)}`,
  );
}

function section(outcome: Outcome, { study, alone, zone }: ReportContext, isOpen: boolean): Html {
  const { fromMs, untilMs } = study.neighbourhood;
  const frame = { fromMs, untilMs, zone, unit: 'kW' };
  const kW = ({ rounds }: Outcome, powerW: (round: RoundOutcome) => number): [number, number][] =>
    rounds.map((round) => [round.startMs, powerW(round) / 1_000]);
  const { importLimitW, exportLimitW } = study.terms;
  const band =
    importLimitW === null
      ? undefined
      : {
          name: 'within the limit',
          upper: kW(outcome, () => importLimitW),
          lower: kW(outcome, () => -(exportLimitW ?? 0)),
        };
  const savings = savingsCents(outcome, alone);
  const rows = outcome.members.map((member, i) => ({ ...member, aloneCents: member.costCents + (savings[i] ?? 0) }));
  const cellsOf = (name: string, own: typeof rows): string[] => [
    name,
    ...(['boughtWh', 'soldWh', 'importWh', 'exportWh'] as const).map((field) =>
      grouped(sumOf(own, (row) => row[field]) / 1_000, 1),
    ),
    euros(sumOf(own, (row) => row.aloneCents)),
    euros(sumOf(own, (row) => row.costCents)),
    euros(sumOf(own, (row) => row.aloneCents - row.costCents)),
  ];
  const header = [
    'Member',
    'From neighbours, kWh',
    'To neighbours',
    'From the supplier',
    'To the supplier',
    'Bill alone',
    'Bill',
    'Saves',
  ];
  return html`<details ${isOpen ? 'open' : ''}><summary><h2>Under ${outcome.mechanism}</h2></summary>
    ${chart({
      ...frame,
      title: "The transformer's load, feed-in negative",
      band,
      lines: [
        { name: 'no market', style: 'dashed', points: kW(alone, ({ loadW }) => loadW) },
        { name: outcome.mechanism, style: 'solid', points: kW(outcome, ({ loadW }) => loadW) },
      ],
    })}
    ${chart({ ...frame, title: 'Shared among neighbours', lines: [{ name: 'traded', style: 'solid', points: kW(outcome, ({ tradedW }) => tradedW) }] })}
    ${tableOf([header, ...rows.map((row) => cellsOf(row.name, [row])), cellsOf('All', rows)])}
  </details>`;
}
