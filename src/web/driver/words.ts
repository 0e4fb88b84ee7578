import type { DriverView } from '../../bsp/api/driver-schemas.js';
import { ApiError } from '../api.js';
import { DAY_MS } from '../calendar.js';
import { fullMinute, kWh, weekdayAndMinute } from '../format.js';

export type Car = DriverView['car'];

/** More than any battery holds. */
const MOST_WH = 2_000_000;

/** What went wrong, for someone who has never heard of a gateway. */
export function driversWords(error: Error): string {
  if (!(error instanceof ApiError)) return error.message;
  if (error.status === 0) return 'There is no connection, so this was not saved. Try again when you are online';
  if (error.status === 401) return 'This link no longer works. Ask whoever runs your charger for a new one';
  if (error.status === 404) return 'The car is no longer plugged in, so this was not saved';
  if (error.status >= 500) return 'This could not be saved just now. Try again in a minute';
  return `This was not saved: ${error.message.replace(/^body: (\S+: )?/, '')}`;
}

/** Within the coming days, the weekday is enough. */
export function when(tMs: number, nowMs: number): string {
  return Math.abs(tMs - nowMs) < 5 * DAY_MS ? weekdayAndMinute(tMs) : fullMinute(tMs);
}

/** NaN for a field that is empty. */
export const numberIn = (data: FormData, name: string): number => Number(data.get(name) || Number.NaN);

export function energyWhIn(data: FormData, name: string, car: Car): number {
  const energyWh = Math.round(1_000 * numberIn(data, name));
  if (!(energyWh > 0 && energyWh <= MOST_WH)) throw new Error('give the energy that you need in kWh, such as 30');
  if (car && energyWh > car.batteryWh)
    throw new Error(`your battery holds ${kWh(car.batteryWh)}, so it cannot take ${kWh(energyWh)}`);
  return energyWh;
}

export function batteryWhIn(data: FormData): number {
  const batteryWh = Math.round(1_000 * numberIn(data, 'battery'));
  if (!(batteryWh >= 1_000 && batteryWh <= MOST_WH)) throw new Error('give the size of the battery in kWh, such as 60');
  return batteryWh;
}

export function safeguardsIn(data: FormData): { reserveWh: number; mayPause: boolean } {
  const reserveWh = Math.round(1_000 * (numberIn(data, 'reserve') || 0));
  if (reserveWh < 0 || reserveWh > MOST_WH) throw new Error('give what to charge right away in kWh, such as 5');
  return { reserveWh, mayPause: data.has('mayPause') };
}
