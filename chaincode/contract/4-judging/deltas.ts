import type { ReadingRow } from '../../rules/pool-power.js';
import type { AssetWindow } from '../2-logging/asset-window.js';
import type { LedgerSample } from '../core/records.js';
import type { Workspace } from '../core/workspace.js';
import { Origin, type Start } from './origin.js';

/** One asset at one sample. `powerW` is null before its first reading, which counts as 0 W, as it does once it has left. */
export type DeltaVisitor = (
  start: Start,
  sample: LedgerSample,
  deltaW: number,
  isPlugged: boolean,
  powerW: number | null,
) => void;

export function originsOf(samples: readonly LedgerSample[]): number[] {
  return [...new Set(samples.flatMap(({ originMs }) => originMs ?? []))];
}

/** Every asset's ΔP at every sample that has one. Under a frozen baseline they add up to the pool's. */
export async function forEachDelta(
  store: Workspace,
  window: AssetWindow,
  allSamples: readonly LedgerSample[],
  visit: DeltaVisitor,
): Promise<void> {
  for (const originMs of originsOf(allSamples)) {
    const samples = allSamples.filter((sample) => sample.originMs === originMs && sample.deltaW !== null);
    const { starts } = await Origin.load(store, window.record.bsp, originMs);
    const visitAsset = (start: Start, row: ReadingRow | undefined): void => {
      for (const sample of samples) {
        if (sample.tMs < start.fromMs) continue;
        const isPlugged = row !== undefined && window.counts(row, sample.tMs);
        const powerW = isPlugged ? window.powerW(row, sample.tMs) : 0;
        visit(start, sample, (powerW ?? 0) - start.startW, isPlugged, powerW);
      }
    };
    const rows = window.byAsset();
    for (const start of starts.values()) visitAsset(start, rows.get(start.asset));
    // Version 1 did not note a joiner that started from 0 W.
    for (const [asset, row] of rows)
      if (!starts.has(asset) && samples.some(({ tMs }) => window.counts(row, tMs)))
        visitAsset({ asset, fromMs: 0, startW: 0, basis: 'plug-in' }, row);
  }
}
