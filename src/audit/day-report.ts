import { type LedgerReader, recordsOf } from '../ledger/ledger.js';
import { type BandSample, bandChart, type Frame } from '../report/chart.js';
import { dateAndTime, euros } from '../report/format.js';
import { type Html, html, page, tableOf } from '../report/html.js';
import { describe, judgedIspRows } from './describe.js';
import { type Explanation, explainIsp } from './explain.js';
import { judgedIsps } from './isp-summary.js';
import { collect, findRecords, ispAt } from './search.js';

const MAX_FINDINGS = 200;

/** One page with no outside parts. */
export async function dayReport(ledger: LedgerReader, day: Frame, onlyBsp?: string): Promise<string> {
  const { fromMs, untilMs, zone } = day;
  const isps = await judgedIsps(ledger, { fromMs, untilMs, bsp: onlyBsp });
  const sections: Html[] = [];
  for (const bsp of new Set(isps.map((isp) => isp.bsp))) {
    const own = isps.filter((isp) => isp.bsp === bsp);
    const explanations: Explanation[] = [];
    for (const { startMs } of own) explanations.push(await explainIsp(ledger, bsp, await ispAt(ledger, startMs)));
    const passed = own.filter(({ verdict }) => verdict === 'passed').length;
    const amountCents = own.reduce((sum, isp) => sum + (isp.amountCents ?? 0), 0);
    sections.push(html`<h2>${bsp}</h2><p>${passed} of ${own.length} activated ISPs passed; ${euros(amountCents)} to the BSP.</p>
      ${chartOf(explanations, zone)}${tableOf(judgedIspRows(own, zone))}
      ${explanations.map((one) => ispSection(one, zone))}`);
  }

  const findings = [['Time', 'Kind', 'BSP', 'What']];
  for await (const record of findRecords(ledger, { fromMs, untilMs, party: onlyBsp, evidence: 'disputed' })) {
    if (findings.push([dateAndTime(record.atMs, zone), record.kind, record.bsp, describe(record, zone)]) > MAX_FINDINGS)
      break;
  }
  const restrictions = (await collect(recordsOf(ledger, 'restriction', { untilMs })))
    .filter((record) => (record.liftedMs ?? record.untilMs) > fromMs)
    .map((record) => [dateAndTime(record.atMs, zone), describe(record, zone)]);
  return page(
    'aFRR audit report',
    html`<p>${dateAndTime(fromMs, zone)} to ${dateAndTime(untilMs, zone)}.</p>
      ${sections.length > 0 ? sections : html`<p>No ISP was activated.</p>`}
      <h2>Disputed records</h2>${findings.length > 1 ? tableOf(findings, 4) : html`<p>None.</p>`}
      ${findings.length > MAX_FINDINGS ? html`<p>These are the first ${MAX_FINDINGS}.</p>` : ''}
      <h2>Restrictions</h2>${restrictions.length > 0 ? tableOf([['From', 'What'], ...restrictions], 2) : html`<p>None.</p>`}`,
  );
}

function ispSection(explanation: Explanation, zone: string): Html {
  const { fromMs, verification, reasons } = explanation;
  const isSuspect = verification?.verdict === 'failed' || verification?.evidence === 'disputed';
  return html`<details ${isSuspect ? 'open' : ''}><summary>${dateAndTime(fromMs, zone)}: ${verification?.verdict ?? ''}</summary>
    <p>${reasons.join(' ')}</p>${chartOf([explanation], zone)}</details>`;
}

function chartOf(explanations: readonly Explanation[], zone: string): Html {
  const judged = explanations.flatMap(({ samples }) => samples);
  const stepMs = Math.min(
    ...explanations.map(
      ({ samples: [first, second] }) => (second?.tMs ?? Number.POSITIVE_INFINITY) - (first?.tMs ?? 0),
    ),
  );
  const rest = (tMs: number): BandSample => ({ tMs, setpointW: 0, deltaW: null, lowerW: 0, upperW: 0 });
  // The band is drawn with its tolerance, as it is judged, and closed between two activations.
  const samples = judged.flatMap((sample, i) => {
    const { tMs, lowerW, upperW, toleranceW } = sample;
    const beforeMs = judged[i - 1]?.tMs ?? tMs;
    const drawn = { ...sample, lowerW: lowerW - toleranceW, upperW: upperW + toleranceW };
    return tMs - beforeMs > stepMs ? [rest(beforeMs + 1), rest(tMs - 1), drawn] : [drawn];
  });
  const failed = explanations
    .filter(({ verification }) => verification?.verdict === 'failed')
    .map(({ fromMs, untilMs }) => [fromMs, untilMs] as const);
  return bandChart({
    fromMs: explanations[0]?.fromMs ?? 0,
    untilMs: explanations.at(-1)?.untilMs ?? 1,
    zone,
    samples,
    failed,
  });
}
