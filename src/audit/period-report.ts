import { DAY_MS } from '../../chaincode/rules/units.js';
import { toleratedRange } from '../../chaincode/rules/verifier.js';
import { type LedgerReader, recordsOf } from '../ledger/ledger.js';
import { type BandSample, bandChart, type Frame } from '../report/chart.js';
import { dateAndTime } from '../report/format.js';
import { type Html, html, page, tableOf } from '../report/html.js';
import { accountOf } from './account.js';
import { accountLines, accountRows } from './account-text.js';
import { isUnattested, NOT_ATTESTED, recordText } from './attestation.js';
import { describe } from './describe.js';
import { type Explanation, explainIsp } from './explain.js';
import type { IspSummary } from './isp-summary.js';
import { collect, findRecords, ispAt } from './search.js';
import type { AuditResult } from './verify/verify-ledger.js';

const MAX_FINDINGS = 200;

const isSuspect = ({ verdict, evidence }: Pick<IspSummary, 'verdict' | 'evidence'>): boolean =>
  verdict === 'failed' || evidence === 'disputed';

/** One page with no outside parts. */
export async function periodReport(
  ledger: LedgerReader,
  period: Frame,
  verified: AuditResult,
  onlyBsp?: string,
): Promise<string> {
  const { fromMs, untilMs, zone } = period;
  const all = await accountOf(ledger, { fromMs, untilMs, bsp: onlyBsp });
  const sections: Html[] = [];
  for (const bsp of new Set([...all.isps, ...all.unfinished, ...all.unjudged].map((isp) => isp.bsp))) {
    const account = await accountOf(ledger, { fromMs, untilMs, bsp });
    // A month's page would be too large with every ISP drawn.
    const drawn = untilMs - fromMs < 2 * DAY_MS ? account.isps : account.isps.filter(isSuspect).slice(0, MAX_FINDINGS);
    const explanations: Explanation[] = [];
    for (const { startMs } of drawn) explanations.push(await explainIsp(ledger, bsp, await ispAt(ledger, startMs)));
    sections.push(html`<h2>${bsp}</h2>${accountLines(account, zone).map((line) => html`<p>${line}</p>`)}
      ${drawn === account.isps && drawn.length > 0 ? chartOf(explanations, zone) : ''}${tableOf(accountRows(account, zone))}
      ${explanations.map((one) => ispSection(one, zone))}`);
  }

  const findings = [['Time', 'Kind', 'BSP', 'What']];
  for await (const record of findRecords(ledger, { fromMs, untilMs, party: onlyBsp, evidence: 'disputed' })) {
    if (
      findings.push([dateAndTime(record.atMs, zone), record.kind, record.bsp, recordText(record, zone)]) > MAX_FINDINGS
    )
      break;
  }
  const restrictions = (await collect(recordsOf(ledger, 'restriction', { untilMs })))
    .filter((record) => (record.liftedMs ?? record.untilMs) > fromMs)
    .map((record) => [dateAndTime(record.atMs, zone), describe(record, zone)]);
  return page(
    'aFRR audit report',
    html`<p>${dateAndTime(fromMs, zone)} to ${dateAndTime(untilMs, zone)}.</p>
      ${isUnattested(all) ? html`<p><strong>${NOT_ATTESTED}</strong></p>` : ''}
      <p>Every figure comes from a replay of the ledger, which was found sound up to its head ${verified.head ?? ''}. To check
      that a ledger holds it: <code>afrr audit verify --head ${verified.head ?? ''}</code></p>
      ${sections.length > 0 ? sections : html`<p>No ISP was activated.</p>`}
      <h2>Disputed records</h2>${findings.length > 1 ? tableOf(findings, 4) : html`<p>None.</p>`}
      ${findings.length > MAX_FINDINGS ? html`<p>These are the first ${MAX_FINDINGS}.</p>` : ''}
      <h2>Restrictions</h2>${restrictions.length > 0 ? tableOf([['From', 'What'], ...restrictions], 2) : html`<p>None.</p>`}`,
  );
}

function ispSection(explanation: Explanation, zone: string): Html {
  const { fromMs, verification, reasons } = explanation;
  return html`<details ${verification && isSuspect(verification) ? 'open' : ''}><summary>${dateAndTime(fromMs, zone)}: ${verification?.verdict ?? ''}</summary>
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
    const [{ tMs }, [lowerW, upperW]] = [sample, toleratedRange(sample)];
    const beforeMs = judged[i - 1]?.tMs ?? tMs;
    const drawn = { ...sample, lowerW, upperW };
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
