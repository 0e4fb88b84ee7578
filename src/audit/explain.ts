import type { IspRecords } from '../../chaincode/contract/queries.js';
import type { Dispute, LedgerSample, VerificationRecord } from '../../chaincode/contract/records.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { BASIS_POINTS } from '../../chaincode/rules/units.js';
import { type LedgerReader, recordsOf } from '../ledger/ledger.js';
import { kilowatts } from '../report/format.js';
import { InputError } from '../runtime/errors.js';
import { sharesText } from './describe.js';
import { collect, type Isp } from './search.js';

export interface Explanation extends IspRecords {
  readonly bsp: string;
  readonly fromMs: number;
  readonly untilMs: number;
  readonly reasons: readonly string[];
  readonly samples: readonly (LedgerSample & { readonly why: string })[];
  /** Readings that a witness contradicts, from the window of P0 on. */
  readonly disputes: readonly { readonly windowStartMs: number; readonly disputes: readonly Dispute[] }[];
}

export async function explainIsp(
  ledger: LedgerReader,
  bsp: string,
  { fromMs, untilMs, rulebook }: Isp,
): Promise<Explanation> {
  const records = await ledger.query('getIsp', { bsp, ispStartMs: fromMs });
  if (records.verification === null) throw new InputError(`${bsp} has no verdict in that ISP`);
  const windows = await collect(recordsOf(ledger, 'poolDeltaP', { bsp, fromMs, untilMs }));
  const samples = windows
    .flatMap((window) => window.samples)
    .map((sample) => ({ ...sample, why: whyOf(sample, rulebook) }));
  const logged = await collect(recordsOf(ledger, 'deltaP', { bsp, fromMs, untilMs }));
  const originMs = samples[0]?.originMs ?? fromMs;
  if (originMs < fromMs)
    logged.unshift(
      ...(await collect(
        recordsOf(ledger, 'deltaP', {
          bsp,
          fromMs: Math.max(0, originMs - rulebook.windowMs + 1),
          untilMs: originMs + 1,
        }),
      )),
    );
  const disputes = logged
    .filter((window) => window.disputes.length > 0)
    .map(({ atMs, disputes }) => ({ windowStartMs: atMs, disputes }));
  return {
    bsp,
    fromMs,
    untilMs,
    ...records,
    reasons: reasonsOf(records.verification, samples, rulebook),
    samples,
    disputes,
  };
}

function whyOf(
  { state, poolW, toldW, deltaW, lowerW, upperW, toleranceW, excessW }: LedgerSample,
  { baseline }: Rulebook,
): string {
  const noBaseline =
    baseline === 'frozen' ? 'no P0 that the TSO was told before the activation' : 'no reference declared in time';
  const remarks = [
    state === 'missing' && (poolW === null ? 'no readings, or too many stale ones' : noBaseline),
    state === 'below' && `${kilowatts(lowerW - toleranceW - (deltaW ?? 0))} under the band and its tolerance`,
    state === 'above' && `${kilowatts((deltaW ?? 0) - upperW - toleranceW)} over the band and its tolerance`,
    excessW && `${kilowatts(excessW)} beyond a DSO's cap is not counted`,
    poolW !== null && toldW !== null && toldW !== poolW && `the TSO was told ${kilowatts(toldW)} at the time`,
  ];
  return remarks.filter(Boolean).join('; ');
}

function reasonsOf(verification: VerificationRecord, samples: readonly LedgerSample[], rulebook: Rulebook): string[] {
  const { inBand, samples: all, sharesBp, closedByTso, complete, final, logEvidence } = verification;
  const { name, passBp, minMatchedBp } = rulebook;
  const outside = (['below', 'above', 'missing'] as const)
    .map((wanted) => [samples.filter(({ state }) => state === wanted).length, wanted])
    .filter(([count]) => count !== 0);
  return [
    `${inBand} of ${all} samples are in band; the ${name} rulebook asks for ${Math.ceil((passBp * all) / BASIS_POINTS)}.`,
    outside.length > 0 && `Outside it: ${outside.map((entry) => entry.join(' ')).join(', ')}.`,
    `By witnesses, the energy is ${sharesText(sharesBp)}${minMatchedBp > 0 ? `; the rulebook asks for ${minMatchedBp / 100} % matched` : ''}.`,
    logEvidence === 'disputed' && "The TSO's and the BSP's logs differ.",
    closedByTso && "The TSO closed the ISP, and some of it was judged without the BSP's log.",
    !final &&
      (complete ? 'Witnesses can still make it pass, until the TSO closes the ISP.' : 'The ISP is still being judged.'),
  ].filter((reason) => reason !== false);
}
