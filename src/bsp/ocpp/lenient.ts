// Real chargers break the schemas daily, so each field that we use is read by itself, and one that is unusable
// is absent. These run for every value of every meter message, which is why they are not zod schemas.

/** The spellings that nearly every meter message has. */
const keywords = new Map(
  'Power.Active.Import Energy.Active.Import.Register Current.Import Voltage SoC W kW Wh kWh A V L1 L2 L3 Outlet Sample.Periodic Raw'
    .split(' ')
    .map((word) => [word, word.toLowerCase()]),
);

export type Fields = Readonly<Record<string, unknown>>;

const MAX_TEXT_CHARS = 200;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

export function fieldsOf(value: unknown): Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Fields) : {};
}

/** A lone value counts as a list of one. */
export function listOf(value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return value;
  return value === undefined || value === null ? [] : [value];
}

export function textOf(value: unknown): string | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const text = String(value).slice(0, MAX_TEXT_CHARS);
  return (text.includes('\0') ? text.replaceAll('\0', '') : text).trim() || undefined;
}

/** For names that the standard fixes and chargers spell in any case. */
export function keywordOf(value: unknown): string | undefined {
  return (typeof value === 'string' ? keywords.get(value) : undefined) ?? textOf(value)?.toLowerCase();
}

/** A blank is unknown: `Number('')` would make it 0 W, which looks like delivered flexibility. */
export function numberOf(value: unknown): number | undefined {
  const number =
    typeof value === 'string' && (DECIMAL.test(value) || DECIMAL.test(textOf(value) ?? '')) ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

export function integerOf(value: unknown): number | undefined {
  const number = numberOf(value);
  return Number.isSafeInteger(number) ? number : undefined;
}
