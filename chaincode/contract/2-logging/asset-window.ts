import { type ReadingRow, standingIndex, standingPowerW } from '../../rules/pool-power.js';
import { periodAt, rulebookAt } from '../1-parties/rulebooks.js';
import { keys } from '../core/keys.js';
import { unpackTable } from '../core/packing.js';
import type { DeltaPRecord } from '../core/records.js';
import { holds, type Span } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';
import { SampleCommitment } from './sample-commitment.js';

/** One logged window, asset by asset. */
export class AssetWindow {
  /** In rising order of asset. */
  readonly rows: readonly ReadingRow[];
  private index: Map<number, ReadingRow> | undefined;
  private readonly partial: ReadonlyMap<number, Span>;
  private readonly lateFromMs: ReadonlyMap<number, number>;

  constructor(
    readonly record: Pick<DeltaPRecord, 'bsp' | 'atMs' | 'partial' | 'lateStarts'>,
    rows: readonly ReadingRow[],
    readonly sampleMs: number,
  ) {
    this.rows = rows.toSorted((a, b) => (a[0] ?? 0) - (b[0] ?? 0));
    this.partial = new Map(record.partial.map(([asset, fromMs, untilMs]) => [asset, [fromMs, untilMs]]));
    this.lateFromMs = new Map(record.lateStarts.map(([asset, fromMs]) => [asset, fromMs]));
  }

  byAsset(): ReadonlyMap<number, ReadingRow> {
    this.index ??= new Map(this.rows.map((row) => [row[0] ?? 0, row]));
    return this.index;
  }

  counts(row: ReadingRow, tMs: number): boolean {
    const part = this.partial.size > 0 ? this.partial.get(row[0] ?? 0) : undefined;
    return part === undefined || holds(part, tMs);
  }

  /** Null before its first reading. */
  powerW(row: ReadingRow, tMs: number): number | null {
    return standingPowerW(row, tMs - this.record.atMs);
  }

  /** Whether this is the first sample of an asset that joined after its plug-in. */
  startsLate(asset: number, tMs: number): boolean {
    const fromMs = this.lateFromMs.size > 0 ? this.lateFromMs.get(asset) : undefined;
    return fromMs !== undefined && fromMs > tMs - this.sampleMs;
  }

  powersAt(tMs: number): Map<number, number> {
    const powersW = new Map<number, number>();
    for (const row of this.rows) if (this.counts(row, tMs)) powersW.set(row[0] ?? 0, this.powerW(row, tMs) ?? 0);
    return powersW;
  }

  commitmentAt(tMs: number): string {
    const offsetMs = tMs - this.record.atMs;
    const commitment = new SampleCommitment(tMs, this.rows.length);
    for (const row of this.rows) {
      if (!this.counts(row, tMs)) continue;
      const [asset, i] = [row[0] ?? 0, standingIndex(row, offsetMs)];
      if (i < 1) commitment.add(asset, this.startsLate(asset, tMs), null, 0);
      else commitment.add(asset, this.startsLate(asset, tMs), offsetMs - (row[i] ?? 0), row[i + 1] ?? 0);
    }
    return commitment.hex();
  }
}

export async function loadWindowRecord(
  store: Workspace,
  bsp: string,
  startMs: number,
): Promise<DeltaPRecord | undefined> {
  const record = await store.getRecord('deltaP', startMs, bsp);
  return record?.isRetracted ? undefined : record;
}

/** As they were logged. Version 1 stored them as plain JSON. */
export async function loadRows(store: Workspace, bsp: string, startMs: number): Promise<ReadingRow[] | null> {
  const stored = await store.get<string | ReadingRow[]>(keys.rows(bsp, startMs));
  return typeof stored === 'string' ? unpackTable(stored) : (stored ?? null);
}

/** The window that holds a time. Only the last two are kept at hand, since one transaction may pass over many. */
export async function loadAssetWindow(store: Workspace, bsp: string, tMs: number): Promise<AssetWindow | undefined> {
  const [startMs] = await periodAt(store, 'windowMs', tMs);
  const record = await loadWindowRecord(store, bsp, startMs);
  if (record === undefined) return undefined;
  const atHand = await store.once<AssetWindow[]>(`windows/${bsp}`, async () => []);
  const known = atHand.find((window) => window.record.atMs === startMs);
  if (known) return known;
  const rows = (await loadRows(store, bsp, startMs)) ?? [];
  const window = new AssetWindow(record, rows, (await rulebookAt(store, startMs)).sampleMs);
  atHand.splice(0, atHand.length - 1);
  atHand.push(window);
  return window;
}
