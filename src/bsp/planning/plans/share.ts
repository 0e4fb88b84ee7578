import { floorW, forcedW, laxityMs, type Need, type Slot } from '../plan.js';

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
