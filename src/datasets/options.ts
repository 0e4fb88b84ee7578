import { Info } from 'luxon';
import { InputError } from '../runtime/errors.js';
import { DATE_ORDERS, DECIMAL_MARKS, ENERGY_FORMS, type FileKind, type ReadOptions, TIME_MARKS } from './dataset.js';
import { type Field, quantitiesOf } from './table/layout.js';
import { keyOf } from './values/text.js';
import { findUnit, unitNames } from './values/units.js';

export const DEFAULT_ZONE = 'Europe/Amsterdam';

/** Checked options: `columns` and `units` are keyed by the exact field name. */
export interface Settings extends Omit<ReadOptions, 'columns'> {
  readonly kind: FileKind;
  defaultZone: string;
  columns: Record<string, string[]>;
  units: Record<string, string>;
  where: Record<string, string>;
}

/** A flag as it is to be typed for this file. */
export function flagFor({ kind, isOneOfSeveral }: Settings, flag: string, value: string): string {
  const whole = isOneOfSeveral ? `${kind}=${value}` : value;
  return `--${flag} ${/^[\w=,./+-]*$/.test(whole) ? whole : `'${whole.replaceAll("'", String.raw`'\''`)}'`}`;
}

export function checkOptions(kind: FileKind, options: ReadOptions, fields: readonly Field[]): Settings {
  const { zone, defaultZone = DEFAULT_ZONE, where = {} } = options;
  for (const name of [zone, defaultZone])
    if (name !== undefined && !Info.normalizeZone(name).isValid)
      throw new InputError(`--zone: "${name}" is not a time zone; use a name such as ${DEFAULT_ZONE} or UTC`);
  checkChoice('--date-order', options.dateOrder, DATE_ORDERS);
  checkChoice('--decimal-mark', options.decimalMark, DECIMAL_MARKS);
  checkChoice('--energy-as', options.energyAs, ENERGY_FORMS);
  checkChoice('--time-marks', options.timeMarks, TIME_MARKS);

  const columns: Settings['columns'] = {};
  for (const [name, headers] of Object.entries(options.columns ?? {})) {
    const field = fieldNamed('--column', name, fields);
    columns[field.name] = [headers].flat().slice(field.isSummed ? 0 : -1);
  }
  const units: Settings['units'] = {};
  for (const [name, unit] of Object.entries(options.units ?? {})) {
    const field = fieldNamed('--unit', name, fields);
    checkUnit(field, unit);
    units[field.name] = unit;
  }
  return { ...options, kind, defaultZone, columns, units, where };
}

function checkChoice(flag: string, value: string | undefined, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new InputError(`${flag}: "${value}" is not "${choices.join('" or "')}"`);
}

function fieldNamed(flag: string, name: string, fields: readonly Field[]): Field {
  const field = fields.find((candidate) => keyOf(candidate.name) === keyOf(name));
  if (field !== undefined) return field;
  const names = fields.map((candidate) => candidate.name).join(', ');
  throw new InputError(`${flag}: there is no field "${name}"; the fields are ${names}`);
}

function checkUnit(field: Field, unit: string): void {
  const quantities = quantitiesOf(field);
  if (quantities.length === 0) throw new InputError(`--unit: ${field.name} has no unit`);
  if (findUnit(quantities, unit) !== undefined) return;
  throw new InputError(`--unit: "${unit}" is not a unit of ${field.name}; use ${unitNames(quantities)}`);
}
