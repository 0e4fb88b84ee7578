import { type ReadingRow, standingIndex } from '../rules/pool-power.js';
import type { Rulebook } from '../rules/rulebook.js';
import { BASIS_POINTS } from '../rules/units.js';

export type Comparison =
  | { readonly evidence: 'matched' | 'single' }
  | { readonly evidence: 'disputed'; readonly chargerW: number; readonly witnessW: number };

/**
 * Compares the charger's readings that stand at these samples with a witness's. Both rows hold pairs of offset and W
 * from index 1. A reading is contradicted only by what the witness saw around the time that it was taken, so one that
 * has merely grown old is unconfirmed, not disputed.
 */
export function compareRows(
  charger: ReadingRow,
  witness: ReadingRow,
  sampleOffsetsMs: readonly number[],
  rulebook: Rulebook,
): Comparison {
  const { witnessSkewMs: skewMs, responseMs, windowMs } = rulebook;
  let isMatched = sampleOffsetsMs.length > 0;
  let hasReading = false;
  for (const sampleMs of sampleOffsetsMs) {
    const index = standingIndex(charger, sampleMs);
    // A car that has just plugged in has no reading yet, and adds nothing.
    if (index < 1) continue;
    hasReading = true;
    const [takenMs = 0, chargerW = 0] = [charger[index], charger[index + 1]];
    const recentMs = Math.max(takenMs, sampleMs - responseMs);
    if (isNear(chargerW, nearestW(witness, recentMs - skewMs, sampleMs + skewMs, chargerW), rulebook)) continue;
    isMatched = false;
    const isCovered = (witness[1] ?? windowMs) <= takenMs - skewMs && takenMs + skewMs < windowMs;
    const witnessW = nearestW(witness, takenMs - skewMs, takenMs + skewMs, chargerW);
    if (isCovered && witnessW !== null && !isNear(chargerW, witnessW, rulebook))
      return { evidence: 'disputed', chargerW, witnessW };
  }
  return { evidence: isMatched && hasReading ? 'matched' : 'single' };
}

/** The power nearest to `powerW` that the witness's readings span between two times; null if it has none there. */
function nearestW(witness: ReadingRow, fromMs: number, untilMs: number, powerW: number): number | null {
  let [leastW, mostW] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (
    let i = Math.max(1, standingIndex(witness, fromMs));
    i < witness.length && (witness[i] ?? 0) <= untilMs;
    i += 2
  ) {
    leastW = Math.min(leastW, witness[i + 1] ?? 0);
    mostW = Math.max(mostW, witness[i + 1] ?? 0);
  }
  return leastW > mostW ? null : Math.min(Math.max(powerW, leastW), mostW);
}

function isNear(chargerW: number, witnessW: number | null, rulebook: Rulebook): boolean {
  if (witnessW === null) return false;
  const apartW = Math.abs(chargerW - witnessW);
  return (
    apartW <= rulebook.witnessToleranceW || apartW * BASIS_POINTS <= rulebook.witnessToleranceBp * Math.abs(witnessW)
  );
}
