import type { ByEvidence } from '../../chaincode/contract/core/records.js';

const formats = new Map<number, Intl.NumberFormat>();

export function figure(value: number, digits = 0): string {
  const format =
    formats.get(digits) ??
    new Intl.NumberFormat('en-GB', { minimumFractionDigits: digits, maximumFractionDigits: digits });
  formats.set(digits, format);
  return format
    .format(value)
    .replace(/^-(?=[0.]+$)/, '')
    .replace('-', '−');
}

export function kW(powerW: number | null | undefined): string {
  return powerW == null ? 'unknown' : `${figure(powerW / 1_000, Math.abs(powerW) < 99_950 ? 1 : 0)} kW`;
}

export const kWh = (energyWh: number): string => `${figure(energyWh / 1_000, 1)} kWh`;
export const euros = (cents: number): string => `${figure(cents / 100, 2)} EUR`;
export const seconds = (ms: number | null): string => (ms === null ? 'not seen yet' : `${figure(ms / 1_000)} s`);

const timeAs = (options: Intl.DateTimeFormatOptions): ((tMs: number) => string) =>
  new Intl.DateTimeFormat('en-GB', { hour: '2-digit', minute: '2-digit', ...options }).format;

export const minute = timeAs({});
export const second = timeAs({ second: '2-digit' });
export const zonedSecond = timeAs({ second: '2-digit', timeZoneName: 'short' });
export const dayAndMinute = timeAs({ day: 'numeric', month: 'short', timeZoneName: 'short' });
export const zoneAt = (tMs: number): string => zonedSecond(tMs).split(' ').at(-1) ?? '';

/** For a `datetime-local` input; its first ten characters suit a `date` one. */
export function inputTime(tMs: number): string {
  return new Date(tMs - 60_000 * new Date(tMs).getTimezoneOffset()).toISOString().slice(0, 16);
}

export function shares(sharesBp: ByEvidence): string {
  const levels = (['matched', 'single', 'disputed'] as const).filter((level) => sharesBp[level] > 0);
  return levels
    .map((level) => `${figure(sharesBp[level] / 100, sharesBp[level] % 100 === 0 ? 0 : 2)} % ${level}`)
    .join(', ');
}

export const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1).replace(/\.$/, '')}.`;
