import type { DeltaPRecord, LateStart, LedgerSample } from '../contract/core/records.js';
import type { Workspace } from '../contract/core/workspace.js';
import { type ReadingRow, standingPowerW } from '../rules/pool-power.js';
import { periodStartMs } from '../rules/units.js';
import { keys } from './keys.js';
import { rulebookAt } from './rulebooks.js';

/** One logged window, asset by asset. */
export interface AssetWindow {
  readonly record: DeltaPRecord;
  readonly rows: readonly ReadingRow[];
  counts(asset: number, tMs: number): boolean;
}

export async function loadAssetWindow(
  store: Workspace,
  bsp: string,
  startMs: number,
): Promise<AssetWindow | undefined> {
  const record = await store.getRecord('deltaP', startMs, bsp);
  if (record === undefined) return undefined;
  const partial = new Map(record.partial.map(([asset, fromMs, untilMs]) => [asset, { fromMs, untilMs }]));
  return {
    record,
    rows: (await store.get<ReadingRow[]>(keys.rows(bsp, startMs))) ?? [],
    counts(asset, tMs): boolean {
      const part = partial.get(asset);
      return part === undefined || (part.fromMs <= tMs && tMs < part.untilMs);
    },
  };
}

export async function windowStartOf(store: Workspace, tMs: number): Promise<number> {
  return periodStartMs(tMs, (await rulebookAt(store, tMs)).windowMs);
}

async function powersAt(store: Workspace, bsp: string, tMs: number): Promise<Map<number, number>> {
  const startMs = await windowStartOf(store, tMs);
  const window = await loadAssetWindow(store, bsp, startMs);
  const counted = window?.rows.filter(([asset = 0]) => window.counts(asset, tMs)) ?? [];
  return new Map(counted.map((row) => [row[0] ?? 0, standingPowerW(row, tMs - startMs) ?? 0]));
}

/** One asset's ΔP at one sample. `origin` says what it is measured from. */
export type DeltaVisitor = (
  asset: number,
  sample: LedgerSample,
  deltaW: number,
  origin: 'p0' | 'plug-in' | 'late-start',
  isPlugged: boolean,
) => void;

/** The activation's starting powers are stored once, so that no later window has to read P0's rows again. */
export async function noteOrigins(
  store: Workspace,
  window: AssetWindow,
  samples: readonly LedgerSample[],
): Promise<void> {
  const { bsp, lateStarts } = window.record;
  for (const originMs of originsOf(samples)) {
    if ((await store.get(keys.origin(bsp, originMs))) === undefined)
      store.put(keys.origin(bsp, originMs), [...(await powersAt(store, bsp, originMs))].flat());
    const later = lateStarts.filter(([, fromMs]) => fromMs > originMs);
    if (later.length === 0) continue;
    const key = keys.lateStarts(bsp, originMs);
    store.put(key, [...((await store.get<LateStart[]>(key)) ?? []), ...later]);
  }
}

/** Every asset's ΔP that is not 0, at every sample that has one. */
export async function forEachDelta(
  store: Workspace,
  window: AssetWindow,
  allSamples: readonly LedgerSample[],
  visit: DeltaVisitor,
): Promise<void> {
  const { bsp, atMs: startMs } = window.record;
  for (const originMs of originsOf(allSamples)) {
    const samples = allSamples.filter((sample) => sample.originMs === originMs && sample.deltaW !== null);
    const flat = (await store.get<number[]>(keys.origin(bsp, originMs))) ?? [];
    const unseenW = new Map<number, number>();
    for (let i = 0; i < flat.length; i += 2) unseenW.set(flat[i] ?? 0, flat[i + 1] ?? 0);
    const lateStarts = (await store.get<LateStart[]>(keys.lateStarts(bsp, originMs))) ?? [];
    const lateFromMs = new Map(lateStarts.map(([asset, fromMs]) => [asset, fromMs]));
    for (const [asset, , startW] of lateStarts) unseenW.set(asset, startW);

    const visitAsset = (asset: number, row: ReadingRow | null): void => {
      const [originW, fromMs] = [unseenW.get(asset), lateFromMs.get(asset)];
      const origin = fromMs !== undefined ? 'late-start' : originW === undefined ? 'plug-in' : 'p0';
      for (const sample of samples) {
        if (sample.tMs < (fromMs ?? 0)) continue;
        const isPlugged = row !== null && window.counts(asset, sample.tMs);
        const deltaW = (isPlugged ? (standingPowerW(row, sample.tMs - startMs) ?? 0) : 0) - (originW ?? 0);
        if (deltaW !== 0) visit(asset, sample, deltaW, origin, isPlugged);
      }
      unseenW.delete(asset);
    };
    for (const row of window.rows) visitAsset(row[0] ?? 0, row);
    for (const asset of unseenW.keys()) visitAsset(asset, null);
  }
}

export function originsOf(samples: readonly LedgerSample[]): Set<number> {
  return new Set(samples.flatMap(({ originMs }) => originMs ?? []));
}
