import { DAY_MS } from '../../rules/units.js';
import { keys } from '../core/keys.js';
import type { Workspace } from '../core/workspace.js';
import { loadDispatchHead } from './dispatch-log.js';

/** After so many windows a leap is taken to be meant. */
export const MAX_LEAP_WINDOWS = 200;

/** How far a BSP's windows reach. Nothing that it logs later takes effect before that. */
export interface Reach {
  /** Just after the last sample. */
  readonly untilMs: number;
  /** The latest windows began over a day after those before them, and so may be misdated. */
  readonly leap?: { readonly fromUntilMs: number; readonly windowsMs: readonly number[] };
}

export async function loadReach(store: Workspace, bsp: string): Promise<Reach> {
  return (await store.get<Reach>(keys.readingsReach(bsp))) ?? { untilMs: 0 };
}

/** The leap, if it lies far ahead both of this time and of the TSO's log. */
async function leapAheadOf(store: Workspace, bsp: string, tMs: number): Promise<Reach['leap']> {
  const { leap } = await loadReach(store, bsp);
  const firstMs = leap?.windowsMs[0] ?? 0;
  return tMs < firstMs - DAY_MS && (await loadDispatchHead(store, bsp)).untilMs <= firstMs ? leap : undefined;
}

/** As it bears on something that is dated `tMs`. */
export async function reachMs(store: Workspace, bsp: string, tMs: number): Promise<number> {
  return (await leapAheadOf(store, bsp, tMs))?.fromUntilMs ?? (await loadReach(store, bsp)).untilMs;
}

/** The reach that a leap which is taken back would leave. */
export async function sureReachMs(store: Workspace, bsp: string): Promise<number> {
  const { untilMs, leap } = await loadReach(store, bsp);
  return leap?.fromUntilMs ?? untilMs;
}

/** Call it before writing something that takes effect at `tMs`. It takes back the windows that lie far ahead. */
export async function goOnFrom(store: Workspace, bsp: string, tMs: number): Promise<void> {
  const leap = await leapAheadOf(store, bsp, tMs);
  if (leap === undefined) return;
  for (const startMs of leap.windowsMs) {
    const record = await store.getRecord('deltaP', startMs, bsp);
    if (record) store.putRecord({ ...record, isRetracted: true });
  }
  store.put<Reach>(keys.readingsReach(bsp), { untilMs: leap.fromUntilMs });
}

export async function extendReach(store: Workspace, bsp: string, startMs: number, untilMs: number): Promise<void> {
  const before = await loadReach(store, bsp);
  const going = startMs - before.untilMs > DAY_MS ? { fromUntilMs: before.untilMs, windowsMs: [] } : before.leap;
  const leap =
    going && going.windowsMs.length < MAX_LEAP_WINDOWS
      ? { ...going, windowsMs: [...going.windowsMs, startMs] }
      : undefined;
  store.put<Reach>(keys.readingsReach(bsp), { untilMs, leap });
}
