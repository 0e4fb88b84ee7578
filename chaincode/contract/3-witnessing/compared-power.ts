import { type ReadingRow, standingIndex } from '../../rules/pool-power.js';
import { type Rulebook, sampleTimesMs } from '../../rules/rulebook.js';
import { periodStartMs } from '../../rules/units.js';
import { type Comparison, compareRows, contradictingW } from '../../rules/witness.js';
import { rulebookAt } from '../1-parties/rulebooks.js';
import { type AssetWindow, loadAssetWindow, loadWindowRecord } from '../2-logging/asset-window.js';
import { markStale } from '../4-judging/review.js';
import { FOREVER_MS, within } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';
import { Compared, loadComparedByVersion1, saveCompared } from './compared.js';
import { type Claim, loadName, saveName } from './names.js';
import { loadStated, type Power, speakersOf } from './stated-power.js';

const MAX_DISPUTES_SHOWN = 100;

/** From all the statements anew, so that their order leaves no trace. */
export async function compareWindow(store: Workspace, bsp: string, startMs: number): Promise<void> {
  const [window, record] = [await loadAssetWindow(store, bsp, startMs), await loadWindowRecord(store, bsp, startMs)];
  if (window === undefined || record === undefined) return;
  const rulebook = await rulebookAt(store, startMs);
  const compared = await loadComparedByVersion1(store, bsp, startMs);
  const rows = window.byAsset();
  const unclaimed: [name: string, seen: ReadingRow][] = [];
  const logs = new Set(record.logs);
  for (const witness of await speakersOf(store, bsp, startMs)) {
    const stated = await loadStated(store, bsp, startMs, witness);
    const compare = comparer(
      window,
      rulebook,
      async (earlierMs) => (await loadStated(store, bsp, earlierMs, witness)).powers,
    );
    for (const log of stated.logs) logs.add(log);
    for (const [name, pairs] of stated.powers.flatMap(Object.entries<readonly number[]>)) {
      const [claims, seen] = [(await loadName(store, bsp, name))?.claims ?? [], [0, ...pairs]];
      if (!isAccountedFor(claims, seen, startMs, rulebook)) unclaimed.push([name, seen]);
      for (const { asset, span } of claims) {
        const row = rows.get(asset);
        if (row) compared.add(asset, await compare(row, seen, name));
        // It is said to have left, so it counts as taking nothing.
        const witnessW = span[1] + rulebook.witnessEventSkewMs <= startMs ? contradictingW(0, seen, rulebook) : null;
        if (witnessW !== null) compared.add(asset, { evidence: 'disputed', chargerW: 0, witnessW });
        if (compared.disputes.has(asset) && record.lateStarts.some(([late]) => late === asset))
          await disputeStart(store, bsp, name, asset);
      }
    }
  }

  compared.unexplained = countUnexplained(window, compared, unclaimed, rulebook);
  const { matched, disputed, disputes, unexplained } = saveCompared(store, bsp, startMs, compared);
  store.putRecord({
    ...record,
    evidence:
      disputed.length + unexplained > 0
        ? 'disputed'
        : matched.length === rows.size && rows.size > 0
          ? 'matched'
          : 'single',
    logs: [...logs],
    witnessed: { matched: matched.length, disputed: disputed.length + unexplained },
    disputes: disputes.slice(0, MAX_DISPUTES_SHOWN),
  });
  await markStale(store, bsp, [startMs, startMs + rulebook.windowMs]);
}

/** By a session that counts around that time, or by any if the car takes nothing. */
function isAccountedFor(claims: readonly Claim[], seen: ReadingRow, startMs: number, rulebook: Rulebook): boolean {
  const { witnessEventSkewMs: skewMs, windowMs } = rulebook;
  if (
    within(
      claims.map(({ span }) => span),
      [startMs - skewMs, startMs + windowMs + skewMs],
    ).length > 0
  )
    return true;
  return claims.length > 0 && contradictingW(0, seen, rulebook) === null;
}

type Comparer = (row: ReadingRow, seen: ReadingRow, name: string) => Promise<Comparison>;

/** A reading from before the statement begins is held against the same witness's earlier statements. */
function comparer(window: AssetWindow, rulebook: Rulebook, powersAt: (startMs: number) => Promise<Power[]>): Comparer {
  const startMs = window.record.atMs;
  const timesMs = sampleTimesMs(rulebook, startMs);
  const earlier = new Map<number, Power[]>();
  return async (row, seen, name) => {
    const offsetsMs = timesMs.filter((tMs) => window.counts(row, tMs)).map((tMs) => tMs - startMs);
    const comparison = compareRows(row, seen, offsetsMs, rulebook);
    const [takenMs, beginsMs] = [row[Math.max(1, standingIndex(row, offsetsMs[0] ?? 0))], seen[1]];
    if (comparison.evidence !== 'single' || takenMs === undefined || beginsMs === undefined) return comparison;
    if (takenMs - rulebook.witnessSkewMs >= beginsMs || takenMs < -rulebook.staleMs) return comparison;
    const found = new Compared();
    const firstShiftMs = periodStartMs(Math.min(takenMs + rulebook.witnessSkewMs, -1), rulebook.windowMs);
    for (let shiftMs = firstShiftMs; shiftMs < 0; shiftMs += rulebook.windowMs) {
      if (!earlier.has(shiftMs)) earlier.set(shiftMs, await powersAt(startMs + shiftMs));
      for (const { [name]: pairs = [] } of earlier.get(shiftMs) ?? []) {
        const before = pairs.flatMap((ms, i) =>
          i % 2 === 0 && ms + shiftMs < beginsMs ? [ms + shiftMs, pairs[i + 1] ?? 0] : [],
        );
        found.add(0, compareRows(row, [0, ...before, ...seen.slice(1)], offsetsMs, rulebook));
      }
    }
    const [, chargerW, witnessW] = found.disputes.get(0) ?? [];
    return chargerW === undefined || witnessW === undefined ? comparison : { evidence: 'disputed', chargerW, witnessW };
  };
}

async function disputeStart(store: Workspace, bsp: string, name: string, asset: number): Promise<void> {
  const entry = await loadName(store, bsp, name);
  const claim = entry?.claims.find((other) => other.asset === asset);
  if (entry === undefined || claim === undefined || claim.isStartDisputed) return;
  const claims = entry.claims.map((other) => (other === claim ? { ...claim, isStartDisputed: true as const } : other));
  await saveName(store, bsp, name, { ...entry, claims });
  await markStale(store, bsp, [claim.span[0], FOREVER_MS]);
}

/** A BSP that logs no alias would otherwise be rid of the witness. */
function countUnexplained(
  window: AssetWindow,
  compared: Compared,
  unclaimed: readonly [name: string, seen: ReadingRow][],
  rulebook: Rulebook,
): number {
  if (unclaimed.length === 0) return 0;
  const lastMs = window.record.atMs + rulebook.windowMs - rulebook.sampleMs;
  const unwitnessed = window.rows.filter(([asset = 0]) => !compared.levels.has(asset));
  const powersW = unwitnessed.map((row) => window.powerW(row, lastMs) ?? 0).sort((a, b) => a - b);
  const isExplained = (seen: ReadingRow): boolean => {
    // The rows that come nearest lie on either side of the least power that the witness saw.
    const leastW = contradictingW(Number.MIN_SAFE_INTEGER, seen, rulebook) ?? 0;
    let [low, high] = [0, powersW.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((powersW[middle] ?? 0) < leastW) low = middle + 1;
      else high = middle;
    }
    return powersW
      .slice(Math.max(0, low - 1), low + 1)
      .some((powerW) => contradictingW(powerW, seen, rulebook) === null);
  };
  const names = new Set(unclaimed.filter(([, seen]) => !isExplained(seen)).map(([name]) => name));
  return Math.min(names.size, unwitnessed.length);
}
