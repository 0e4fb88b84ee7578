import { durationMs, sizesOf } from '../bsp/rehearsal/pattern.js';
import { bandChart, chart } from '../report/chart.js';
import { csv } from '../report/csv.js';
import { dateAndTime, grouped, kilowatts } from '../report/format.js';
import { answer, type Html, html, page, tableOf } from '../report/html.js';
import { VERSION } from '../runtime/package.js';
import type { Outcome } from './outcome.js';
import {
  limitsSentence,
  methodSentences,
  poolLabel,
  poolSentence,
  stepRows,
  truthSentences,
  verdictSentences,
} from './wording.js';

const paragraphs = (sentences: readonly string[]): Html[] => sentences.map((sentence) => html`<p>${sentence}</p>`);

/** One page with no outside parts. */
export function rehearsalReport(outcome: Outcome, zone: string): string {
  const { pool, pattern, run, rows, steps, verdict, missed, samples } = outcome;
  const frame = { fromMs: run.startMs, untilMs: run.startMs + durationMs(pattern.steps), zone };
  const { upW, downW } = sizesOf(pattern.steps);
  const sizes = [upW > 0 && `${kilowatts(upW)} up`, downW > 0 && `${kilowatts(downW)} down`].filter(Boolean);
  const failed = steps
    .filter((step) => step.failed)
    .map(({ steadyFromMs, untilMs }) => [steadyFromMs, untilMs] as const);
  return page(
    `Prequalification rehearsal: ${poolLabel(outcome)}`,
    html`<p>${dateAndTime(frame.fromMs, zone)} to ${dateAndTime(frame.untilMs, zone)}${pool.kind === 'simulated' ? ', in virtual time' : ''}. Pattern: ${pattern.name}.</p>
      <p><strong>${poolSentence(outcome)}</strong></p>
      <section class="answers">
        ${answer('Result', verdict, "by the operator's own limits")}
        ${answer('Asked', upW === downW ? `${kilowatts(upW)} each way` : sizes.join(', '), `in ${steps.length} steps over ${grouped((frame.untilMs - frame.fromMs) / 60_000, 0)} min`)}
        ${answer('Samples that missed', `${grouped(missed, 0)} of ${grouped(samples, 0)}`, 'in the steady parts')}
      </section>
      ${paragraphs([verdictSentences(outcome).join(' '), ...truthSentences(outcome)])}
      ${bandChart({ ...frame, samples: rows, failed, failedName: 'failed step' })}
      ${chart({
        ...frame,
        title: 'Pool power, charging positive',
        unit: 'kW',
        lines: [
          { name: 'baseline', style: 'dashed', points: rows.map(({ tMs }) => [tMs, -run.baselineW / 1_000]) },
          {
            name: 'metered draw',
            style: 'solid',
            points: rows.map(({ tMs, poolW }) => [tMs, poolW === null ? null : -poolW / 1_000]),
          },
        ],
      })}
      <h2>Steps</h2>
      ${tableOf(stepRows(outcome, zone), 2)}
      <h2>Limits</h2>
      ${paragraphs([
        limitsSentence(pattern.limits),
        'The operator chose the pattern and the limits. No TSO has set, witnessed or approved this rehearsal, and it is not on the ledger.',
      ])}
      <h2>What was measured, and how</h2>
      ${paragraphs([...methodSentences(outcome), `Written by afrr-gateway ${VERSION}.`])}`,
  );
}

/** A row a sample. Each says which kind of pool it is from, since the file may travel without the report. */
export function rehearsalCsv(outcome: Outcome): string {
  const { run, rows, truth } = outcome;
  const trueW = new Map(truth);
  const header = ['time', 'pool', 'step', 'setpointW', 'poolW', 'baselineW', 'deltaW', 'lowerW', 'upperW', 'state'];
  const lines = rows.map(({ tMs, step, setpointW, poolW, deltaW, lowerW, upperW, state }) => [
    new Date(tMs).toISOString(),
    poolLabel(outcome),
    step,
    setpointW,
    poolW,
    run.baselineW,
    deltaW,
    ...(state === 'change' ? [null, null] : [lowerW, upperW]),
    state,
    ...(truth ? [trueW.get(tMs) ?? null] : []),
  ]);
  return `${csv([[...header, ...(truth ? ['truePoolW'] : [])], ...lines])}\n`;
}
