import { z } from 'zod';
import { timeSchema } from '../../rules/units.js';
import { periodAt } from '../1-parties/rulebooks.js';
import { loadAssetWindow } from '../2-logging/asset-window.js';
import { forEachDelta } from '../4-judging/deltas.js';
import { nameSchema } from '../core/name.js';
import { query } from '../core/operation.js';
import { Refusal } from '../core/refusal.js';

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
    const pool = await store.getRecord('poolDeltaP', (await periodAt(store, 'windowMs', tMs))[0], bsp);
    const sample = pool?.samples.find((judged) => judged.tMs === tMs);
    const window = await loadAssetWindow(store, bsp, tMs);
    if (!sample || !window || sample.deltaW === null)
      throw new Refusal('not-found', `${bsp} has no measured ΔP at ${tMs}`);
    if (sample.p0Ms === null)
      return [...window.powersAt(tMs)].map(([asset, powerW]) => ({ asset, powerW, p0W: null, deltaW: null }));
    const parts: AssetDelta[] = [];
    await forEachDelta(store, window, [sample], ({ asset, startW }, _sample, deltaW) => {
      parts.push({ asset, powerW: startW + deltaW, p0W: startW, deltaW });
    });
    return parts;
  },
});
