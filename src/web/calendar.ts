export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

export interface Span {
  readonly fromMs: number;
  readonly untilMs: number;
}

/** The day, month or year of `tMs` in the browser's zone, or the one so many later. */
export function calendarSpan(unit: 'day' | 'month' | 'year', tMs: number, later = 0): Span {
  const date = new Date(tMs);
  const [year, month, day] = [date.getFullYear(), date.getMonth(), date.getDate()];
  const startOf = (offset: number): number =>
    ({
      day: new Date(year, month, day + offset),
      month: new Date(year, month + offset),
      year: new Date(year + offset, 0),
    })[unit].getTime();
  return { fromMs: startOf(later), untilMs: startOf(later + 1) };
}

export const queryOf = ({ fromMs, untilMs }: Span): string => `fromMs=${Math.max(0, fromMs)}&untilMs=${untilMs}`;
