import type { LoadRow } from '../readers/load.js';
import { keyOf, wordsOf } from '../values/text.js';

const TOTAL =
  /^((sub|grand)?totals?|totaal|totale|sum|som|summe|somme|gesamt\w*|aggregated?|mean|average|avg|gemiddelde)$/;
const WHOLE = /^(all|alle|allhomes|community|gemeenschap|gemeinschaft)$/;
/** Fewer different values may add up by chance. */
const LEAST_VALUES = 3;
/** A total is rounded apart from its parts. */
const TOLERANCE_SHARE = 0.01;

/** `home-01 total` is one home's figure, and `total of 17 homes` is not. */
export function isNameOfTotal(name: string): boolean {
  const hasOwnNumber = /\d(?!\d* ?(homes|households|houses|woningen|haushalte))/i.test(name);
  return WHOLE.test(keyOf(name)) || (wordsOf(name).some((word) => TOTAL.test(word)) && !hasOwnNumber);
}

/** The home whose net or consumption is the sum of all the others' at every time. */
export function sumAmong(loads: ReadonlyMap<string, readonly LoadRow[]>): string | undefined {
  if (loads.size < 3) return undefined;
  return sumBy(loads, (row) => row.consumptionW - row.solarW) ?? sumBy(loads, (row) => row.consumptionW);
}

function sumBy(loads: ReadonlyMap<string, readonly LoadRow[]>, powerW: (row: LoadRow) => number): string | undefined {
  const sumsW = new Map<number, number>();
  for (const rows of loads.values())
    for (const row of rows) sumsW.set(row.tMs, (sumsW.get(row.tMs) ?? 0) + powerW(row));
  const isSumOfOthers = (row: LoadRow): boolean =>
    Math.abs((sumsW.get(row.tMs) ?? 0) - 2 * powerW(row)) <= TOLERANCE_SHARE * Math.abs(powerW(row)) + loads.size;
  const totals = [...loads].filter(
    ([, rows]) => rows.every(isSumOfOthers) && new Set(rows.map(powerW)).size >= LEAST_VALUES,
  );
  // Two homes that are alike are each the sum of the other and of empty ones.
  return totals.length === 1 ? totals[0]?.[0] : undefined;
}
