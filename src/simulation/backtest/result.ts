import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { JudgedSample } from '../../../chaincode/rules/verifier.js';
import { type IspSummary, judgedIsps } from '../../audit/isp-summary.js';
import type { PlanName } from '../../bsp/planning/plans/names.js';
import { type LedgerReader, recordsOf } from '../../ledger/ledger.js';
import type { DriverTally } from './model-fleet.js';

/** What only the simulation knows of a sample. `poolW` is the vehicles' true power. */
export interface Observed {
  readonly tMs: number;
  readonly poolW: number;
  /** The largest bid that the activation has drawn on, or outside one the ISP's. */
  readonly bidW: number;
}

export interface TraceRow extends Observed {
  readonly setpointW: number;
  /** The contract's. Outside an activation it is the pool's own power; null where the contract had none. */
  readonly baselineW: number | null;
  readonly lowerW: number;
  readonly upperW: number;
}

export interface BidRow {
  readonly startMs: number;
  readonly upW: number;
  readonly downW: number;
}

interface Counts {
  readonly commands: number;
  readonly yardstickCommands: number;
  readonly sessions: number;
}

export interface BacktestFigures extends DriverTally, Counts {
  readonly plan: PlanName;
  readonly rulebook: string;
  readonly baseline: Rulebook['baseline'];
  readonly fromMs: number;
  readonly untilMs: number;
  readonly bidMWh: number;
  readonly bidUpMWh: number;
  readonly bidDownMWh: number;
  readonly largestBidW: number;
  readonly requestedMWh: number;
  /** By the vehicles' true power; null when nothing was activated. */
  readonly inBandPct: number | null;
  readonly ispsPassed: number;
  readonly ispsFailed: number;
  readonly ispsUnsettled: number;
  readonly amountCents: number;
  readonly peakDrawW: number;
}

export interface BacktestRun {
  readonly figures: BacktestFigures;
  readonly trace: readonly TraceRow[];
  readonly bids: readonly BidRow[];
  readonly isps: readonly IspSummary[];
}

interface Gathered {
  readonly ledger: LedgerReader;
  readonly rulebook: Rulebook;
  readonly plan: PlanName;
  readonly fromMs: number;
  readonly untilMs: number;
  readonly observed: readonly Observed[];
  readonly bids: readonly BidRow[];
  readonly counts: Counts;
  readonly drivers: DriverTally;
}

const sumOf = <Item>(items: readonly Item[], part: (item: Item) => number): number =>
  items.reduce((sum, item) => sum + part(item), 0);

/** Verdicts and money are the contract's. The share in band takes its band and baseline, and the true power. */
export async function resultOf({
  ledger,
  rulebook,
  plan,
  fromMs,
  untilMs,
  observed,
  bids,
  counts,
  drivers,
}: Gathered): Promise<BacktestRun> {
  const judged = new Map<number, JudgedSample>();
  for await (const { samples } of recordsOf(ledger, 'poolDeltaP', { fromMs, untilMs }))
    for (const sample of samples) judged.set(sample.tMs, sample);
  const trace = observed.map((sample): TraceRow => {
    const { setpointW = 0, baselineW = sample.poolW, lowerW = 0, upperW = 0 } = judged.get(sample.tMs) ?? {};
    return { ...sample, setpointW, baselineW, lowerW, upperW };
  });
  const inBand = trace.filter(({ tMs, poolW, baselineW, lowerW, upperW }) => {
    const toleranceW = judged.get(tMs)?.toleranceW;
    return (
      toleranceW !== undefined &&
      baselineW !== null &&
      poolW - baselineW >= lowerW - toleranceW &&
      poolW - baselineW <= upperW + toleranceW
    );
  }).length;

  const isps = await judgedIsps(ledger, { fromMs, untilMs });
  const bidMWh = (sizeW: (bid: BidRow) => number): number => (sumOf(bids, sizeW) * rulebook.ispMs) / HOUR_MS / 1e6;
  const ispsPassed = isps.filter(({ verdict }) => verdict === 'passed').length;
  const figures: BacktestFigures = {
    plan,
    rulebook: rulebook.name,
    baseline: rulebook.baseline,
    fromMs,
    untilMs,
    bidMWh: bidMWh(({ upW, downW }) => upW + downW),
    bidUpMWh: bidMWh(({ upW }) => upW),
    bidDownMWh: bidMWh(({ downW }) => downW),
    largestBidW: bids.reduce((mostW, { upW, downW }) => Math.max(mostW, upW, downW), 0),
    requestedMWh: sumOf(isps, (isp) => isp.requestedUpWh + isp.requestedDownWh) / 1e6,
    inBandPct: judged.size === 0 ? null : Math.floor((10_000 * inBand) / judged.size) / 100,
    ispsPassed,
    ispsFailed: isps.length - ispsPassed,
    ispsUnsettled: isps.filter(({ amountCents }) => amountCents === null).length,
    amountCents: sumOf(isps, ({ amountCents }) => amountCents ?? 0),
    peakDrawW: observed.reduce((mostW, { poolW }) => Math.max(mostW, -poolW), 0),
    ...drivers,
    ...counts,
  };
  return { figures, trace, bids, isps };
}
