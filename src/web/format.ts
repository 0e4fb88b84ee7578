import type { ByEvidence } from '../../chaincode/contract/core/records.js';

// Numbers, money and dates are written as the browser's locale writes them.
const LOCALES = navigator.languages;
const formats = new Map<number, Intl.NumberFormat>();

export function figure(value: number, digits = 0): string {
  const format =
    formats.get(digits) ??
    new Intl.NumberFormat(LOCALES, { minimumFractionDigits: digits, maximumFractionDigits: digits });
  formats.set(digits, format);
  return withMinus(format.format(Math.abs(value) < 0.5 * 10 ** -digits ? 0 : value));
}

const withMinus = (text: string): string => text.replace('-', '−');

export function kW(powerW: number | null | undefined): string {
  return powerW == null ? 'unknown' : `${figure(powerW / 1_000, Math.abs(powerW) < 99_950 ? 1 : 0)} kW`;
}

const moneyFormat = new Intl.NumberFormat(LOCALES, { style: 'currency', currency: 'EUR' });

export const kWh = (energyWh: number): string => `${figure(energyWh / 1_000, 1)} kWh`;
export const euros = (cents: number): string => withMinus(moneyFormat.format(cents / 100 || 0));
export const seconds = (ms: number | null): string => (ms === null ? 'not seen yet' : `${figure(ms / 1_000)} s`);
export const yesOrNo = (fact: boolean | null): string => (fact === null ? 'not seen yet' : fact ? 'yes' : 'no');
export const percent = (pct: number, digits = 0): string =>
  new Intl.NumberFormat(LOCALES, { style: 'percent', maximumFractionDigits: digits }).format(pct / 100);
export const DECIMAL_MARK = figure(0.5, 1).includes(',') ? ',' : '.';

const locale = new Intl.Locale(moneyFormat.resolvedOptions().locale);
/** A mid-size car. */
const USUAL_WH_PER_KM = 180;
const KM_PER_MILE = 1.609;

/** How far that much energy takes a usual car, in the unit of the country's road signs. */
export function distance(energyWh: number): string {
  const isInMiles = ['US', 'GB'].includes(new Intl.Locale(navigator.language).maximize().region ?? '');
  const options = { style: 'unit', unit: isInMiles ? 'mile' : 'kilometer', maximumSignificantDigits: 2 } as const;
  return new Intl.NumberFormat(LOCALES, options).format(energyWh / USUAL_WH_PER_KM / (isInMiles ? KM_PER_MILE : 1));
}

const dateAs = (options: Intl.DateTimeFormatOptions): ((tMs: number) => string) =>
  new Intl.DateTimeFormat(LOCALES, options).format;
const timeAs = (options: Intl.DateTimeFormatOptions): ((tMs: number) => string) => {
  const { hour12 } = new Intl.DateTimeFormat(LOCALES, { hour: 'numeric' }).resolvedOptions();
  return dateAs({ hour: hour12 ? 'numeric' : '2-digit', minute: '2-digit', ...options });
};

export const minute = timeAs({});
export const second = timeAs({ second: '2-digit' });
export const zonedSecond = timeAs({ second: '2-digit', timeZoneName: 'short' });
export const dayAndMinute = timeAs({ day: 'numeric', month: 'short', timeZoneName: 'short' });
export const weekdayAndMinute = timeAs({ weekday: 'short' });
export const fullMinute = timeAs({ weekday: 'short', day: 'numeric', month: 'short' });
export const day = dateAs({ day: 'numeric', month: 'short' });
export const weekdayAndDay = dateAs({ weekday: 'short', day: 'numeric', month: 'short' });
export const monthAndYear = dateAs({ month: 'long', year: 'numeric' });

export const ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;
export const zoneAt = (tMs: number): string =>
  new Intl.DateTimeFormat(LOCALES, { timeZoneName: 'short' }).formatToParts(tMs).at(-1)?.value ?? '';

/** HH:MM as the locale writes it. */
export const timeOfDay = (time: string): string => minute(Date.parse(`2024-01-01T${time}`));
/** 0 is Monday, as 1 January 2024 was. */
export const weekdayName = (index: number, weekday: 'long' | 'short'): string =>
  dateAs({ weekday })(new Date(2024, 0, 1 + index).getTime());

/** 0 is Monday. */
export function firstWeekday(): number {
  const withWeeks: Intl.Locale & { getWeekInfo?: () => { firstDay: number } } = locale;
  return (withWeeks.getWeekInfo?.().firstDay ?? 1) - 1;
}

/** For a `datetime-local` input; its first ten characters suit a `date` one. */
export function inputTime(tMs: number): string {
  return new Date(tMs - 60_000 * new Date(tMs).getTimezoneOffset()).toISOString().slice(0, 16);
}

export function shares(sharesBp: ByEvidence): string {
  const levels = (['matched', 'single', 'disputed'] as const).filter((level) => sharesBp[level] > 0);
  return levels.map((level) => `${percent(sharesBp[level] / 100, 2)} ${level}`).join(', ');
}

export const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1).replace(/\.$/, '')}.`;
