import { clamp } from '../../../../chaincode/rules/units.js';
import { dischargeableW, floorW, forcedW, laxityMs, type Need, type Slot } from '../plan.js';

/** What the sessions lack and can give as a slot begins. */
export interface Stock {
  readonly slot: Slot;
  readonly remainingWh: readonly number[];
  readonly spareWh: readonly number[];
  /** What was wished for the slot before, if any. */
  readonly beforeW: readonly number[] | null;
}

export interface Claim {
  readonly i: number;
  readonly need: Need;
  powerW: number;
}

/** Serves forced charging out of `totalW`. Gives the sessions that still need energy, least slack first, and what is left. */
export function afterForced(
  totalW: number,
  needs: readonly Need[],
  remainingWh: readonly number[],
  slot: Slot,
): { claims: Claim[]; leftW: number } {
  const claims = needs
    .flatMap((need, i) => {
      const energyWh = remainingWh[i] ?? 0;
      const mustW = forcedW(need, energyWh, slot);
      const powerW = mustW > 0 || !need.mayPause ? Math.max(mustW, floorW(need)) : 0;
      return energyWh > 0 ? { i, need, powerW, laxityMs: laxityMs(need, energyWh, slot) } : [];
    })
    .sort((a, b) => a.laxityMs - b.laxityMs);
  return { claims, leftW: totalW - claims.reduce((sumW, { powerW }) => sumW + powerW, 0) };
}

export function powersOf(claims: readonly Claim[], count: number): number[] {
  const powersW = Array<number>(count).fill(0);
  for (const { i, powerW } of claims) powersW[i] = powerW;
  return powersW;
}

/**
 * Takes `excessW` off the powers by discharging as few cars as will do: first those that already do, then those with
 * most to give.
 */
export function withDischarge(
  powersW: number[],
  excessW: number,
  needs: readonly Need[],
  { slot, remainingWh, spareWh, beforeW }: Stock,
): number[] {
  const givers = needs
    .flatMap((need, i) => {
      const mostW = excessW > 0 ? dischargeableW(need, remainingWh[i] ?? 0, spareWh[i] ?? 0, slot) : 0;
      const isUnderWay = beforeW ? (beforeW[i] ?? 0) < 0 : need.discharge?.isUnderWay;
      return mostW > 0 ? { i, mostW, leastW: need.discharge?.leastW ?? 0, rank: isUnderWay ? 0 : 1 } : [];
    })
    .sort((a, b) => a.rank - b.rank || (spareWh[b.i] ?? 0) - (spareWh[a.i] ?? 0));
  let leftW = excessW;
  for (const { i, mostW, leastW } of givers) {
    const chargingW = powersW[i] ?? 0;
    if (leftW < (chargingW + leastW) / 2) continue;
    const dischargeW = clamp(leftW - chargingW, leastW, mostW);
    powersW[i] = -dischargeW;
    leftW -= chargingW + dischargeW;
  }
  return powersW;
}
