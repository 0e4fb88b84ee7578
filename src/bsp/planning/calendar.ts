import { DAY_MS, HOUR_MS } from '../../../chaincode/rules/units.js';

/** The local clock on the wall, read as if it were UTC. */
export type WallMs = (tMs: number) => number;

/** From this hour on, a stay belongs to the next day: Friday's evening ends in a weekend's morning. */
const EVENING_HOUR = 15;

export function isWeekend(wallMs: number): boolean {
  // 1970 began on a Thursday.
  return (Math.floor(wallMs / DAY_MS) + 3) % 7 >= 5;
}

export function endsInWeekend(pluggedWallMs: number): boolean {
  return isWeekend(pluggedWallMs + (24 - EVENING_HOUR) * HOUR_MS);
}

export function hourOf(wallMs: number): number {
  return Math.floor((wallMs % DAY_MS) / HOUR_MS);
}

/** How much later in the day the first is than the second, within twelve hours either way. */
export function laterInDayMs(wallMs: number, otherWallMs: number): number {
  const apartMs = wallMs - otherWallMs;
  return apartMs - DAY_MS * Math.round(apartMs / DAY_MS);
}
