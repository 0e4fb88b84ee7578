import { z } from 'zod';
import { timeSchema } from '../rules/units.js';
import { powersAt, windowStartOf } from './asset-window.js';
import { recordKeyPrefix } from './keys.js';
import { nameSchema } from './name.js';
import { query } from './operation.js';
import type { AvailableRecord } from './records.js';
import { Refusal } from './refusal.js';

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
    const pool = await store.getRecord('poolDeltaP', await windowStartOf(store, tMs), bsp);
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
