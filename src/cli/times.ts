import { InvalidArgumentError, Option } from 'commander';
import { DateTime, IANAZone } from 'luxon';
import { InputError } from '../runtime/errors.js';

export function zoneName(text: string): string {
  if (!IANAZone.isValidZone(text))
    throw new InvalidArgumentError('Give an IANA time zone, such as Europe/Amsterdam or UTC.');
  return text;
}

export const zoneOption = (): Option =>
  new Option('--zone <zone>', 'the time zone of the times shown, and of those typed without an offset')
    .argParser(zoneName)
    .default(DateTime.local().zoneName, "this machine's");

/** A time as people type it, or as JSON output gives it. One that a change of clocks skips or repeats is refused. */
export function timeIn(zone: string, text: string): number {
  if (/^\d{12,13}$/.test(text)) return Number(text);
  const period = namedPeriod(zone, text);
  if (period) return period.fromMs;
  const iso = text.trim().replace(/^(\d{4}-\d\d-\d\d) /, '$1T');
  const time = DateTime.fromISO(iso, { zone });
  if (!/^\d{4}-\d\d-\d\d/.test(iso) || !time.isValid || time.toMillis() < 0)
    throw new InputError(`"${text}" is not a time such as "2026-01-15 20:00", 2026-01-15T19:00Z, 2026-01 or yesterday`);
  const hasOffset = /T.*(Z|[+-]\d\d(:?\d\d)?)$/i.test(iso);
  const isSkipped = Number(/T(\d\d)/.exec(iso)?.[1] ?? time.hour) % 24 !== time.hour;
  if (!hasOffset && (isSkipped || time.getPossibleOffsets().length > 1))
    throw new InputError(`"${text}" is skipped or repeated in ${zone}; add its offset, such as +01:00`);
  return time.toMillis();
}

const RELATIVE_PERIODS: Readonly<Record<string, readonly [unit: 'day' | 'month', ago: number]>> = {
  today: ['day', 0],
  yesterday: ['day', 1],
  'this-month': ['month', 0],
  'last-month': ['month', 1],
};

/** A day or a month, by its date or by a word; null for any other text. */
function namedPeriod(zone: string, text: string): { fromMs: number; untilMs: number } | null {
  const name = text.trim().toLowerCase().replace(' ', '-');
  if (/^\d{4}-\d\d(-\d\d)?$/.test(text)) return periodIn(zone, text.length > 7 ? 'day' : 'month', text);
  const [unit, ago] = (Object.hasOwn(RELATIVE_PERIODS, name) && RELATIVE_PERIODS[name]) || [];
  if (unit === undefined) return null;
  const start = DateTime.now()
    .setZone(zone)
    .startOf(unit)
    .minus({ [unit]: ago });
  return { fromMs: start.toMillis(), untilMs: start.plus({ [unit]: 1 }).toMillis() };
}

export function dayOrMonth(zone: string, text: string): { fromMs: number; untilMs: number } {
  const period = namedPeriod(zone, text);
  if (period) return period;
  throw new InputError(
    `"${text}" is not a day or a month, such as 2026-01-15, 2026-01, ${Object.keys(RELATIVE_PERIODS).join(', ')}`,
  );
}

export function periodIn(zone: string, unit: 'day' | 'month', text: string): { fromMs: number; untilMs: number } {
  const [format, example] = unit === 'day' ? ['yyyy-MM-dd', '2026-01-15'] : ['yyyy-MM', '2026-01'];
  const start = DateTime.fromFormat(text, format, { zone });
  if (!start.isValid || start.toMillis() < 0) throw new InputError(`"${text}" is not a ${unit} such as ${example}`);
  return { fromMs: start.toMillis(), untilMs: start.plus({ [unit]: 1 }).toMillis() };
}

export function isoTime(tMs: number, zone: string): string {
  return DateTime.fromMillis(tMs, { zone }).toISO({ suppressMilliseconds: true }) ?? '';
}
