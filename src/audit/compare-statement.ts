import { DIRECTIONS, type Direction } from '../../chaincode/rules/bid.js';
import { BASIS_POINTS } from '../../chaincode/rules/units.js';

/** One side's figures for an ISP. Null where that side states none. */
export interface Stated {
  readonly startMs: number;
  readonly upWh: number | null;
  readonly downWh: number | null;
  /** To the BSP. */
  readonly amountCents: number | null;
}

/** A difference within the absolute tolerance, or within the share of our figure, is none. */
export interface Tolerances {
  readonly energyWh: number;
  readonly amountCents: number;
  readonly shareBp: number;
}

export interface Difference {
  readonly startMs: number;
  readonly kind: 'missing-in-ours' | 'missing-in-statement' | 'energy' | 'amount' | 'unsettled';
  /** Null for an amount, which the ledger settles for both directions at once. */
  readonly direction: Direction | null;
  readonly unit: 'Wh' | 'cents';
  readonly ours: number | null;
  readonly theirs: number | null;
}

/** Oldest first. An ISP that one side lacks counts as zero there, so a statement may list idle ones or not. */
export function differencesBetween(
  ours: readonly Stated[],
  theirs: readonly Stated[],
  tolerances: Tolerances,
): Difference[] {
  const [ourIsps, theirIsps] = [ours, theirs].map((isps) => new Map(isps.map((isp) => [isp.startMs, isp])));
  const isStated = (figure: keyof Stated): boolean => theirs.some((isp) => isp[figure] !== null);
  const directions = DIRECTIONS.filter((direction) => isStated(`${direction}Wh`));
  const hasAmounts = isStated('amountCents');
  const differ = (our: number | null, their: number | null, allowed: number): boolean =>
    Math.abs((their ?? 0) - (our ?? 0)) > Math.max(allowed, (Math.abs(our ?? 0) * tolerances.shareBp) / BASIS_POINTS);

  const startsMs = [...new Set([...ours, ...theirs].map(({ startMs }) => startMs))].sort((a, b) => a - b);
  return startsMs.flatMap((startMs) => {
    const [our, their] = [ourIsps?.get(startMs), theirIsps?.get(startMs)];
    const missing = our ? !their && 'missing-in-statement' : 'missing-in-ours';
    const found: Difference[] = [];
    for (const direction of directions) {
      const [ourWh, theirWh] = [our?.[`${direction}Wh`] ?? null, their?.[`${direction}Wh`] ?? null];
      if (differ(ourWh, theirWh, tolerances.energyWh))
        found.push({ startMs, kind: missing || 'energy', direction, unit: 'Wh', ours: ourWh, theirs: theirWh });
    }
    const [ourCents, theirCents] = [our?.amountCents ?? null, their?.amountCents ?? null];
    if (hasAmounts && differ(ourCents, theirCents, tolerances.amountCents)) {
      const kind = missing || (ourCents === null ? 'unsettled' : 'amount');
      found.push({ startMs, kind, direction: null, unit: 'cents', ours: ourCents, theirs: theirCents });
    }
    return found;
  });
}
