import type { CapacityRecord } from '../../../chaincode/contract/core/records.js';
import type { Direction } from '../../../chaincode/rules/bid.js';
import { type JudgedSample, withDelta } from '../../../chaincode/rules/verifier.js';
import { type IspSummary, judgedIsps } from '../../audit/isp-summary.js';
import type { Sizing } from '../../bsp/planning/bid-size.js';
import type { DriverTally } from '../../chargepoint/outcome.js';
import { type LedgerReader, recordsOf } from '../../ledger/ledger.js';
import type { FleetPlan, Period } from '../fleet/fleet-plan.js';
import type { Difference } from './energy-book.js';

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
  /** The part of `upW` that is in the second bid. */
  readonly dischargeW: number;
  /** The gateway's last grounds before the gate. */
  readonly sizings: Readonly<Record<Direction, Sizing>> | null;
}

/** For up to a quarter of an hour. */
export interface EnergyRow extends Difference {
  readonly startMs: number;
}

/** What the contract settled for one ISP. */
export type CapacityRow = Pick<
  CapacityRecord,
  'atMs' | 'up' | 'down' | 'amountCents' | 'forfeitedCents' | 'operatorCents'
>;

export interface JudgedDay {
  readonly trace: readonly TraceRow[];
  readonly isps: readonly IspSummary[];
  readonly activatedSamples: number;
  /** By the vehicles' true power. */
  readonly samplesInBand: number;
  /** Paid to drivers. */
  readonly rewardCents: number;
  readonly capacity: readonly CapacityRow[];
}

export interface DayResult extends JudgedDay {
  readonly bids: readonly BidRow[];
  readonly energy: readonly EnergyRow[];
  readonly drivers: DriverTally;
  /** Of the cars still plugged in at the end, if the gateway died then. */
  readonly projected: DriverTally;
  readonly wearCentsPerMWh: number;
  readonly commands: number;
  readonly yardstickCommands: number;
  readonly presentAtStart: number;
  readonly arrivals: number;
  readonly scale: Omit<FleetPlan, 'until'>;
}

/** Verdicts and money are the contract's. The samples in band take its band and baseline, and the true power. */
export async function judgedDay(ledger: LedgerReader, day: Period, observed: readonly Observed[]): Promise<JudgedDay> {
  const judged = new Map<number, JudgedSample>();
  for await (const { samples } of recordsOf(ledger, 'poolDeltaP', day))
    for (const sample of samples) judged.set(sample.tMs, sample);
  const trace = observed.map((sample): TraceRow => {
    const { setpointW = 0, baselineW = sample.poolW, lowerW = 0, upperW = 0 } = judged.get(sample.tMs) ?? {};
    return { ...sample, setpointW, baselineW, lowerW, upperW };
  });
  const inBand = trace.filter(({ tMs, poolW, baselineW }) => {
    const sample = judged.get(tMs);
    return sample !== undefined && baselineW !== null && withDelta(sample, poolW - baselineW).state === 'in';
  });
  let rewardCents = 0;
  for await (const { operatorCents } of recordsOf(ledger, 'reward', day)) rewardCents -= operatorCents;
  const capacity: CapacityRow[] = [];
  for await (const { atMs, up, down, amountCents, forfeitedCents, operatorCents } of recordsOf(ledger, 'capacity', day))
    capacity.push({ atMs, up, down, amountCents, forfeitedCents, operatorCents });
  const isps = await judgedIsps(ledger, day);
  return { trace, isps, activatedSamples: judged.size, samplesInBand: inBand.length, rewardCents, capacity };
}
