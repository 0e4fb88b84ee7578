import { periodAt } from '../1-parties/rulebooks.js';
import { type AssetWindow, loadAssetWindow, loadWindowRecord } from '../2-logging/asset-window.js';
import { compareLogs, type Evidence } from '../core/records.js';
import type { Told } from './cursor.js';
import type { Scope } from './scope.js';

/** What the BSP's rows make of a sample that the TSO logged. */
export interface RowsCheck {
  readonly window: AssetWindow | undefined;
  readonly rowsW: number | null;
  /** The rows are those that the BSP had then, as far as the TSO's log can show. */
  readonly isBorneOut: boolean;
  readonly isUncommitted: boolean;
  readonly evidence: Evidence;
}

export async function checkRows(
  { store, bsp, rulebook }: Scope,
  { tMs, toldW, commitment, joinedW, hasRows, isGap }: Told,
): Promise<RowsCheck> {
  const [startMs] = await periodAt(store, 'windowMs', tMs);
  const record = hasRows ? await loadWindowRecord(store, bsp, startMs) : undefined;
  const window = record && (await loadAssetWindow(store, bsp, tMs));
  const index = (tMs - startMs) / (window?.sampleMs ?? 1);
  const rowsW = record?.poolW[index] ?? null;
  const sums = isGap ? 'single' : compareLogs(rowsW ?? undefined, toldW ?? undefined);
  if (window === undefined || rowsW !== toldW)
    return { window, rowsW, isBorneOut: false, isUncommitted: false, evidence: sums };
  if (commitment) {
    const isBorneOut =
      commitment === window.commitmentAt(tMs) && (joinedW === undefined || joinedW === record?.joinedW[index]);
    return { window, rowsW, isBorneOut, isUncommitted: !isBorneOut, evidence: isBorneOut ? sums : 'disputed' };
  }
  const isUncommitted = toldW !== null && commitment === null && rulebook.needsCommitment === true;
  return {
    window,
    rowsW,
    isBorneOut: toldW !== null && !isUncommitted,
    isUncommitted,
    evidence: isUncommitted ? 'single' : sums,
  };
}
