import { z } from 'zod';
import { isIntegerTable, sha256Hex } from '../contract/core/canonical.js';
import { transaction } from '../contract/core/operation.js';
import { Refusal } from '../contract/core/refusal.js';
import { PoolSum, type ReadingRow } from '../rules/pool-power.js';
import { MAX_SAMPLES_PER_WINDOW, type Rulebook, sampleTimesMs } from '../rules/rulebook.js';
import { MAX_TIME_MS, timeSchema } from '../rules/units.js';
import { keys } from './keys.js';
import { foldRoster, joinedPowerW, loadRoster, type Membership, memberships } from './roster.js';
import { rulebookOfPeriod } from './rulebooks.js';
import { logSetpoints, setpointsSchema } from './setpoints.js';
import { advanceVerification } from './verification.js';

const MAX_ROWS_PER_WINDOW = 100_000;
const MAX_ASSET_POWER_W = 100_000_000;

export const logReadings = transaction({
  roles: ['bsp'],
  args: z.strictObject({
    windowStartMs: timeSchema,
    rows: z
      .custom<number[][]>(isIntegerTable, 'must be arrays of integers')
      .refine((rows) => rows.length <= MAX_ROWS_PER_WINDOW, `must be at most ${MAX_ROWS_PER_WINDOW}`),
    setpoints: setpointsSchema,
  }),
  async run(context, { windowStartMs, rows, setpoints }): Promise<void> {
    const { store, caller, log } = context;
    const bsp = caller.name;
    const rulebook = await rulebookOfPeriod(store, 'windowMs', windowStartMs);
    const roster = await loadRoster(store, bsp);
    if (windowStartMs < roster.foldedUntilMs) {
      throw new Refusal('conflict', `window ${windowStartMs} is logged already, or older than one that is`);
    }
    const timesMs = sampleTimesMs(rulebook, windowStartMs);
    const lastSampleMs = windowStartMs + rulebook.windowMs - rulebook.sampleMs;
    const members = memberships(roster);
    const partial = [...members]
      .filter(
        ([, { fromMs, untilMs }]) => fromMs <= lastSampleMs && (fromMs > windowStartMs || untilMs <= lastSampleMs),
      )
      .map(
        ([asset, { fromMs, untilMs }]) =>
          [asset, Math.max(fromMs, windowStartMs), Math.min(untilMs, lastSampleMs + 1)] as const,
      )
      .filter(([, fromMs, untilMs]) => fromMs < untilMs);
    const poolW = sumPool(rulebook, timesMs, rows, members);

    store.put(keys.rows(bsp, windowStartMs), rows);
    store.putRecord({
      kind: 'deltaP',
      bsp,
      atMs: windowStartMs,
      evidence: 'single',
      logs: [log],
      assets: rows.length,
      rowsDigest: sha256Hex(JSON.stringify(rows)),
      partial,
      poolW,
      joinedW: joinedPowerW(roster, timesMs),
      lateStarts: roster.joins.filter(([, fromMs, startW]) => startW !== 0 && fromMs <= lastSampleMs),
      witnessed: { matched: 0, disputed: 0 },
      disputes: [],
    });
    store.put(keys.roster(bsp), { ...foldRoster(roster, lastSampleMs + 1), carriedJoinW: 0 });
    store.put(keys.readingsHead(bsp), windowStartMs);
    await logSetpoints(context, bsp, setpoints);
    await advanceVerification(store, bsp);
  },
});

/** The pool's power at each sample. Every asset that counts must have a row: leaving one out would move P. */
function sumPool(
  rulebook: Rulebook,
  timesMs: readonly number[],
  rows: readonly ReadingRow[],
  unseen: Map<number, Membership>,
): (number | null)[] {
  const windowStartMs = timesMs[0] ?? 0;
  const sums = timesMs.map((tMs) => new PoolSum(rulebook, tMs - windowStartMs));
  const counts = ({ fromMs, untilMs }: Membership, tMs: number): boolean => fromMs <= tMs && tMs < untilMs;
  for (const [index, row] of rows.entries()) {
    const fault = faultInRow(row, rulebook.windowMs);
    if (fault !== null) throw new Refusal('invalid', `rows[${index}]: ${fault}`);
    const asset = row[0] ?? 0;
    const membership = unseen.get(asset);
    if (membership === undefined || !timesMs.some((tMs) => counts(membership, tMs))) {
      throw new Refusal(
        'conflict',
        `rows[${index}]: asset ${asset} is listed twice, or has no permission in this window`,
      );
    }
    unseen.delete(asset);
    for (const sum of sums) if (counts(membership, windowStartMs + sum.offsetMs)) sum.addRow(row);
  }
  for (const [asset, membership] of unseen) {
    if (timesMs.some((tMs) => counts(membership, tMs))) throw new Refusal('conflict', `asset ${asset} has no row`);
  }
  return sums.map((sum) => sum.poolW);
}

export function faultInRow(row: ReadingRow, windowMs: number): string | null {
  if (row.length % 2 !== 1) return 'a row is an asset number, then pairs of time and power';
  if (row.length > 1 + 2 * MAX_SAMPLES_PER_WINDOW) return `it has over ${MAX_SAMPLES_PER_WINDOW} readings`;
  let previousMs = -MAX_TIME_MS;
  for (let i = 1; i < row.length; i += 2) {
    const offsetMs = row[i] ?? 0;
    if (offsetMs <= previousMs) return 'its readings must rise in time';
    if (offsetMs >= windowMs) return `the reading at ${offsetMs} ms lies after the window`;
    if (Math.abs(row[i + 1] ?? 0) > MAX_ASSET_POWER_W) return `no asset has over ${MAX_ASSET_POWER_W} W`;
    previousMs = offsetMs;
  }
  return null;
}
