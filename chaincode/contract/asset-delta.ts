import { z } from 'zod';
import { type ReadingRow, standingPowerW } from '../rules/pool-power.js';
import { periodStartMs, timeSchema } from '../rules/units.js';
import { keys, recordKeyPrefix } from './keys.js';
import { nameSchema } from './name.js';
import { query } from './operation.js';
import type { AvailableRecord } from './records.js';
import { Refusal } from './refusal.js';
import { rulebookAt } from './rulebooks.js';
import type { Workspace } from './workspace.js';

const MAX_JOINS = 100_000;

export interface AssetDelta {
  readonly asset: number;
  readonly powerW: number;
  /** Null under a forecast baseline, which is declared for the pool as a whole. */
  readonly p0W: number | null;
  readonly deltaW: number | null;
}

/** Each vehicle's part in one activated sample. Derived from the stored rows on demand: storing it would double them. */
export const getAssetDeltas = query({
  args: z.strictObject({ bsp: nameSchema, tMs: timeSchema }),
  async run({ store }, { bsp, tMs }): Promise<AssetDelta[]> {
    const pool = await store.getRecord('poolDeltaP', await windowOf(store, tMs), bsp);
    const sample = pool?.samples.find((judged) => judged.tMs === tMs);
    if (!sample || sample.deltaW === null) throw new Refusal('not-found', `${bsp} has no measured ΔP at ${tMs}`);
    const powers = await powersAt(store, bsp, tMs);
    if (sample.p0Ms === null) return [...powers].map(([asset, powerW]) => ({ asset, powerW, p0W: null, deltaW: null }));

    const p0 = await powersAt(store, bsp, sample.p0Ms);
    const range = [recordKeyPrefix('available', sample.p0Ms + 1), recordKeyPrefix('available', tMs + 1)] as const;
    for (const [, joined] of await store.range<AvailableRecord>(...range, MAX_JOINS)) {
      if (joined.bsp === bsp && joined.startW !== null) p0.set(joined.asset, joined.startW);
    }
    return [...new Set([...p0.keys(), ...powers.keys()])].map((asset) => {
      const [powerW, p0W] = [powers.get(asset) ?? 0, p0.get(asset) ?? 0];
      return { asset, powerW, p0W, deltaW: powerW - p0W };
    });
  },
});

async function windowOf(store: Workspace, tMs: number): Promise<number> {
  return periodStartMs(tMs, (await rulebookAt(store, tMs)).windowMs);
}

async function powersAt(store: Workspace, bsp: string, tMs: number): Promise<Map<number, number>> {
  const windowStartMs = await windowOf(store, tMs);
  const rows = (await store.get<ReadingRow[]>(keys.rows(bsp, windowStartMs))) ?? [];
  const partial = (await store.getRecord('deltaP', windowStartMs, bsp))?.partial ?? [];
  const absent = new Set(
    partial.filter(([, fromMs, untilMs]) => tMs < fromMs || tMs >= untilMs).map(([asset]) => asset),
  );
  const counted = rows.filter(([asset = 0]) => !absent.has(asset));
  return new Map(counted.map((row) => [row[0] ?? 0, standingPowerW(row, tMs - windowStartMs) ?? 0]));
}
