import type { IspRecords } from '../../chaincode/contract/6-querying/queries.js';
import type { DeltaPRecord, Dispute, LedgerSample, VerificationRecord } from '../../chaincode/contract/core/records.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { BASIS_POINTS } from '../../chaincode/rules/units.js';
import { toleratedRange } from '../../chaincode/rules/verifier.js';
import { type LedgerReader, recordsOf } from '../ledger/ledger.js';
import { kilowattHours, kilowatts } from '../report/format.js';
import { InputError } from '../runtime/errors.js';
import { NOT_ATTESTED } from './attestation.js';
import { channelReasons, channelRemarks } from './channel-reasons.js';
import { describe, paymentText, sharesText } from './describe.js';
import { collect, type Isp } from './search.js';

export interface Explanation extends IspRecords {
  readonly bsp: string;
  readonly fromMs: number;
  readonly untilMs: number;
  readonly reasons: readonly string[];
  /** The sample that each of its activations was measured from, under a frozen baseline. */
  readonly p0s: readonly { readonly tMs: number; readonly poolW: number | null }[];
  readonly samples: readonly (LedgerSample & {
    readonly why: string;
    readonly toleratedW: readonly [leastW: number, mostW: number];
  })[];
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
    .map((sample) => ({ ...sample, why: whyOf(sample, rulebook), toleratedW: toleratedRange(sample) }));
  const logged = await collect(recordsOf(ledger, 'deltaP', { bsp, fromMs, untilMs }));
  const windowsHolding = (tMs: number): Promise<DeltaPRecord[]> =>
    collect(recordsOf(ledger, 'deltaP', { bsp, fromMs: Math.max(0, tMs - rulebook.windowMs + 1), untilMs: tMs + 1 }));
  const originMs = samples[0]?.originMs ?? fromMs;
  if (originMs < fromMs) logged.unshift(...(await windowsHolding(originMs)));
  const disputes = logged
    .filter((window) => window.disputes.length > 0)
    .map(({ atMs, disputes }) => ({ windowStartMs: atMs, disputes }));
  const p0s: Explanation['p0s'][number][] = [];
  for (const tMs of new Set(samples.flatMap(({ p0Ms }) => p0Ms ?? []))) {
    const [window] = await windowsHolding(tMs);
    p0s.push({ tMs, poolW: window?.poolW[(tMs - window.atMs) / rulebook.sampleMs] ?? null });
  }
  const amendments = await collect(recordsOf(ledger, 'amendment', { bsp, fromMs, untilMs: fromMs + 1 }));
  return {
    p0s,
    bsp,
    fromMs,
    untilMs,
    ...records,
    reasons: [
      ...reasonsOf(records.verification, samples, rulebook),
      ...moneyReasons(records),
      ...channelReasons(records, rulebook),
      ...amendments.map((record) => `The TSO's amendment: ${describe(record)}.`),
    ],
    samples,
    disputes,
  };
}

function whyOf(sample: LedgerSample, { baseline, channel }: Rulebook): string {
  const { state, poolW, toldW, deltaW, excessW, isUncommitted, tsoGap, baselineW } = sample;
  const [[leastW, mostW], band] = [toleratedRange(sample), channel ? 'channel' : 'band'];
  const noBaseline =
    baseline === 'frozen' ? 'no P0 that the TSO was told and the readings bear out' : 'no reference declared in time';
  const remarks = [
    poolW === null && 'no readings, or too many stale ones',
    poolW !== null && toldW === null && tsoGap !== 'sample' && 'the TSO was told nothing at the time',
    isUncommitted && 'the TSO has no commitment to these readings',
    baselineW === null && noBaseline,
    tsoGap && `the TSO did not log ${tsoGap === 'p0' ? 'P0' : 'this sample'}`,
    state === 'below' && `${kilowatts(leastW - (deltaW ?? 0))} under the ${band} and its tolerance`,
    state === 'above' && `${kilowatts((deltaW ?? 0) - mostW)} over the ${band} and its tolerance`,
    ...channelRemarks(sample),
    excessW && `${kilowatts(excessW)} beyond a DSO's cap is not counted`,
    poolW !== null && toldW !== null && toldW !== poolW && `the TSO was told ${kilowatts(toldW)} at the time`,
  ];
  return remarks.filter(Boolean).join('; ');
}

function reasonsOf(verification: VerificationRecord, samples: readonly LedgerSample[], rulebook: Rulebook): string[] {
  const {
    inBand,
    samples: all,
    sharesBp,
    closedByTso,
    complete,
    final,
    logEvidence,
    tsoGapWindows,
    contractVersion = 1,
  } = verification;
  const { name, passBp, minMatchedBp } = rulebook;
  const outside = (['below', 'above', 'missing'] as const)
    .map((wanted) => [samples.filter(({ state, tsoGap }) => state === wanted && tsoGap !== 'sample').length, wanted])
    .filter(([count]) => count !== 0);
  return [
    verification.isTsoAttested === false && NOT_ATTESTED,
    `${inBand} of ${all} samples ${rulebook.channel ? 'have no shortfall against the channel' : 'are in band'}; the ${name} rulebook asks for ${Math.ceil((passBp * all) / BASIS_POINTS)}.`,
    outside.length > 0 &&
      `Of the others, ${outside.map((entry) => entry.join(entry[0] === 1 ? ' is ' : ' are ')).join(' and ')}.`,
    `By witnesses, the energy is ${sharesText(sharesBp)}${minMatchedBp > 0 ? `; the rulebook asks for ${minMatchedBp / 100} % matched` : ''}.`,
    logEvidence === 'disputed' && "The TSO's and the BSP's logs differ.",
    closedByTso && "The TSO closed the ISP, and some of it was judged without the BSP's log.",
    !!tsoGapWindows && `The TSO left out ${tsoGapWindows} windows of its own log; they are not held against the BSP.`,
    contractVersion === 1 && 'Version 1 of the contract judged it, under rules since found faulty.',
    !final &&
      (complete ? 'Witnesses can still make it pass, until the TSO closes the ISP.' : 'The ISP is still being judged.'),
  ].filter((reason) => reason !== false);
}

function moneyReasons({ energy, settlement }: IspRecords): string[] {
  if (energy === null) return [];
  const both = ({ upWh, downWh }: { upWh: number; downWh: number }): string =>
    `${kilowattHours(upWh)} up and ${kilowattHours(downWh)} down`;
  const part = (volume: 'disputed' | 'unheard' | 'missing', text: (amount: string) => string): string[] => {
    const found = energy[volume];
    return found && found.upWh + found.downWh > 0 ? [text(both(found))] : [];
  };
  const settled = both({ upWh: energy.settledUpWh, downWh: energy.settledDownWh });
  return [
    `${settled} are settled: ${settlement ? paymentText(settlement) : 'there is no price yet'}.`,
    ...part('disputed', (amount) => `Of that, ${amount} are disputed.`),
    ...part('unheard', (amount) => `Of that, ${amount} rest on a gap in the TSO's log.`),
    ...part(
      'missing',
      (amount) => `The missing samples earn nothing, and are charged as ${amount} where energy costs the BSP.`,
    ),
    ...(settlement?.superseded ?? []).map((terms) => `Until ${terms.by} it was ${paymentText(terms)}.`),
  ];
}
