import { sumOf, WH_PER_MWH } from '../../../../chaincode/rules/units.js';
import type { IspSummary } from '../../../audit/isp-summary.js';
import type { CapacityRow, EnergyRow } from '../day-result.js';

/** What the operator gains against the same sessions charging at once. A cost is negative, and the parts add up. */
export interface Money {
  readonly netCents: number;
  /** The settlement with the TSO. */
  readonly amountCents: number;
  /** The fee for standing ready. */
  readonly capacityCents: number;
  /** The drivers' part of that. */
  readonly capacityRewardCents: number;
  /** Energy that need not be bought since the TSO supplied it, less what is bought back after an upward activation. */
  readonly energyCents: number;
  readonly lossCents: number;
  readonly rewardCents: number;
  /** Paid to drivers for what was discharged. */
  readonly wearCents: number;
}

interface Books {
  readonly isps: readonly IspSummary[];
  readonly energy: readonly EnergyRow[];
  readonly capacity?: readonly CapacityRow[];
  /** Paid to drivers. */
  readonly rewardCents: number;
  readonly wearCentsPerMWh: number;
}

/**
 * Energy that was put off past the end, or that a driver missed, is valued at the mean price, so that withholding it
 * is never a gain. An ISP that is not settled moves neither money nor energy to the TSO.
 */
export function moneyOf(
  { isps, energy, capacity = [], rewardCents, wearCentsPerMWh }: Books,
  centsPerMWhAt: (tMs: number) => number,
): Money {
  const meanCentsPerMWh = sumOf(energy, ({ startMs }) => centsPerMWhAt(startMs)) / Math.max(1, energy.length);
  const settled = isps.filter(({ amountCents }) => amountCents !== null);
  const fromTso = sumOf(settled, (isp) => (isp.settledDownWh - isp.settledUpWh) * centsPerMWhAt(isp.startMs));
  const forMoving = sumOf(energy, ({ startMs, movedWh }) => movedWh * (centsPerMWhAt(startMs) - meanCentsPerMWh));
  const forLosses = sumOf(energy, ({ startMs, slowLossWh }) => slowLossWh * centsPerMWhAt(startMs));
  const parts = {
    amountCents: sumOf(settled, ({ amountCents }) => amountCents ?? 0),
    capacityCents: sumOf(capacity, ({ amountCents }) => amountCents),
    capacityRewardCents: sumOf(capacity, ({ operatorCents }) => operatorCents),
    energyCents: 0 + Math.round((fromTso - forMoving) / WH_PER_MWH),
    lossCents: 0 - Math.round(forLosses / WH_PER_MWH),
    rewardCents: 0 - rewardCents,
    wearCents: 0 - Math.round(sumOf(energy, ({ dischargedWh }) => dischargedWh * wearCentsPerMWh) / WH_PER_MWH),
  };
  return { netCents: sumOf(Object.values(parts), (cents) => cents), ...parts };
}
