import { DateTime } from 'luxon';

export const grouped = (value: number, digits: number): string =>
  value.toLocaleString('en-GB', {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
    signDisplay: 'negative',
  });

export function kilowatts(powerW: number | null): string {
  return powerW === null ? 'unknown' : `${grouped(powerW / 1_000, Math.abs(powerW) < 100_000 ? 1 : 0)} kW`;
}

export function seconds(durationMs: number): string {
  return `${Math.round(durationMs / 1_000)} s`;
}

export function euros(cents: number | null): string {
  return cents === null ? 'unsettled' : `${grouped(cents / 100, 2)} EUR`;
}

/** In the given zone, or else the machine's. */
export function timeOfDay(tMs: number, zone?: string): string {
  return DateTime.fromMillis(tMs, { zone }).toFormat('HH:mm:ss');
}

export function dateAndTime(tMs: number, zone?: string): string {
  return DateTime.fromMillis(tMs, { zone, locale: 'en-GB' }).toFormat('yyyy-MM-dd HH:mm ZZZZ');
}

export function kilowattHours(energyWh: number): string {
  return `${grouped(energyWh / 1_000, Math.abs(energyWh) < 10_000 ? 3 : 1)} kWh`;
}
