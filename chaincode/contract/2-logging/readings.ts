import { z } from 'zod';
import { PoolSum, type ReadingRow, standingPowerW } from '../../rules/pool-power.js';
import { type Rulebook, sampleTimesMs } from '../../rules/rulebook.js';
import { MAX_POWER_W, timeSchema } from '../../rules/units.js';
import { rulebookOfPeriod } from '../1-parties/rulebooks.js';
import { advance } from '../4-judging/advance.js';
import { noteSpoken } from '../4-judging/review.js';
import { isIntegerTable, sha256Hex } from '../core/canonical.js';
import { keys } from '../core/keys.js';
import { transaction } from '../core/operation.js';
import { packTable, unpackTable } from '../core/packing.js';
import type { DeltaPRecord, LateStart } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import { extendReach, goOnFrom, reachMs } from './readings-reach.js';
import { loadRoster, type Member } from './roster.js';
import { faultInRow, MAX_ROWS_PER_WINDOW } from './row.js';
import { logSetpoints, setpointsSchema } from './setpoints.js';

const tableSchema = z
  .custom<number[][]>(isIntegerTable, 'must be arrays of integers')
  .refine((rows) => rows.length <= MAX_ROWS_PER_WINDOW, `must be at most ${MAX_ROWS_PER_WINDOW}`);

export const logReadings = transaction({
  roles: ['bsp'],
  args: z
    .strictObject({
      windowStartMs: timeSchema,
      rows: tableSchema.optional(),
      packedRows: z.string().optional(),
      setpoints: setpointsSchema,
    })
    .refine(({ rows, packedRows }) => (rows === undefined) !== (packedRows === undefined), 'give rows or packedRows'),
  async run(context, { windowStartMs: startMs, packedRows, setpoints, ...args }): Promise<void> {
    const { store, caller, log } = context;
    const bsp = caller.name;
    const rulebook = await rulebookOfPeriod(store, 'windowMs', startMs);
    const { members, forgottenUntilMs } = await loadRoster(store, bsp);
    if (startMs < Math.max(await reachMs(store, bsp, startMs), forgottenUntilMs))
      throw new Refusal('conflict', `window ${startMs} is logged already, or older than one that is`);
    const rows = args.rows ?? unpackTable(packedRows ?? '', MAX_ROWS_PER_WINDOW);
    const sums = sumUp(rulebook, startMs, rows, members);

    await goOnFrom(store, bsp, startMs);
    store.put(keys.rows(bsp, startMs), packedRows ?? packTable(rows));
    store.putRecord({
      kind: 'deltaP',
      bsp,
      atMs: startMs,
      evidence: 'single',
      logs: [log],
      assets: rows.length,
      rowsDigest: sha256Hex(JSON.stringify(rows)),
      ...sums,
      witnessed: { matched: 0, disputed: 0 },
      disputes: [],
    });
    await extendReach(store, bsp, startMs, startMs + rulebook.windowMs - rulebook.sampleMs + 1);
    if (await store.get(keys.speakers(bsp, startMs)))
      await noteSpoken(store, bsp, [startMs, startMs + rulebook.windowMs]);
    await logSetpoints(context, bsp, setpoints);
    await advance(context, bsp);
  },
});

type Sums = Pick<DeltaPRecord, 'partial' | 'poolW' | 'joinedW' | 'lateStarts'>;

/** Every asset that counts must have a row: leaving one out would move P. It empties `unseen`. */
function sumUp(rulebook: Rulebook, startMs: number, rows: readonly ReadingRow[], unseen: Map<number, Member>): Sums {
  const timesMs = sampleTimesMs(rulebook, startMs);
  const endMs = startMs + rulebook.windowMs - rulebook.sampleMs + 1;
  const sums = timesMs.map((tMs) => new PoolSum(rulebook, tMs - startMs));
  const counts = ({ fromMs, untilMs }: Member, tMs: number): boolean => fromMs <= tMs && tMs < untilMs;
  const [partial, lateStarts]: [Sums['partial'][number][], LateStart[]] = [[], []];
  const joinedW = timesMs.map(() => 0);
  let grossW = 0;
  for (const [index, row] of rows.entries()) {
    const fault = faultInRow(row, rulebook.windowMs);
    if (fault !== null) throw new Refusal('invalid', `rows[${index}]: ${fault}`);
    const asset = row[0] ?? 0;
    const member = unseen.get(asset);
    const first = member ? timesMs.findIndex((tMs) => counts(member, tMs)) : -1;
    if (member === undefined || first < 0)
      throw new Refusal(
        'conflict',
        `rows[${index}]: asset ${asset} is listed twice, or has no permission in this window`,
      );
    unseen.delete(asset);
    for (const sum of sums) if (counts(member, startMs + sum.offsetMs)) sum.addRow(row);
    grossW += largestW(row);
    const { fromMs, untilMs, isLate } = member;
    if (fromMs > startMs || untilMs < endMs) partial.push([asset, Math.max(fromMs, startMs), Math.min(untilMs, endMs)]);
    if (!isLate || fromMs <= startMs - rulebook.sampleMs) continue;
    const startW = standingPowerW(row, first * rulebook.sampleMs) ?? 0;
    lateStarts.push([asset, fromMs, startW]);
    joinedW[first] = (joinedW[first] ?? 0) + startW;
  }
  for (const [asset, member] of unseen)
    if (timesMs.some((tMs) => counts(member, tMs))) throw new Refusal('conflict', `asset ${asset} has no row`);
  // This keeps every later sum exact, in whichever party's transaction it is made.
  if (grossW > MAX_POWER_W) throw new Refusal('invalid', `the assets' powers add up to over ${MAX_POWER_W} W`);
  return { partial, poolW: sums.map((sum) => sum.poolW), joinedW, lateStarts };
}

function largestW(row: ReadingRow): number {
  let mostW = 0;
  for (let i = 2; i < row.length; i += 2) mostW = Math.max(mostW, Math.abs(row[i] ?? 0));
  return mostW;
}
